import { fail } from '../../common/diagnostic.js';
import { familyOf, type Datastore, type Family } from '../../datastore/datastore.js';
import { restoreSnapshot, takeSnapshot, type Snapshot } from '../../datastore/snapshot.js';
import type { ConfigurationRequest, Setup } from '../configuration.js';
import { journalDirectory } from '../signature-inputs/blobs.js';
import { SignatureInputStore } from '../signature-inputs/store.js';
import type { Context } from './context.js';
import { renamedVariableCheck } from './renamed.js';
import { Sources } from './sources.js';
import type { BuildModel } from '../build-model/build-model.js';
import { chooseBuildModel } from '../build-model/choose.js';

/**
 * The configuration as plain data. It is read once, so that its handlers run once and all workers
 * agree on it.
 */
export interface StateSnapshot {
  readonly request: ConfigurationRequest;
  readonly setup: Setup;
  readonly refuseOldNames: boolean;
  readonly stores: readonly (readonly [string, Snapshot])[];
}

/** The finished configurations in one worker. */
export class State {
  readonly model: BuildModel;
  #inputStore: SignatureInputStore | undefined;

  constructor(
    readonly request: ConfigurationRequest,
    readonly setup: Setup,
    readonly stores: ReadonlyMap<string, Datastore>,
    readonly refuseOldNames: boolean,
    /** The files that each configuration read, for listings. */
    readonly trees: ReadonlyMap<string, readonly string[]> = new Map(),
  ) {
    this.model = chooseBuildModel(request);
  }

  static restore(
    { request, setup, refuseOldNames, stores }: StateSnapshot,
    context: Context,
  ): State {
    const family = familyOf(setup.python.release, context.bridge, request.tracking);
    const state = new State(
      request,
      setup,
      new Map(stores.map(([name, store]) => [name, restoreSnapshot(store, family)])),
      refuseOldNames,
    );
    if (refuseOldNames) family.checkName = renamedVariableCheck(state.store(''));
    context.directory = request.project.buildDirectory;
    context.sources = new Sources();
    return state;
  }

  get inputStore(): SignatureInputStore {
    return (this.#inputStore ??= new SignatureInputStore(journalDirectory(this.request)));
  }

  get family(): Family {
    return this.store('').family;
  }

  store(multiconfig: string): Datastore {
    return (
      this.stores.get(multiconfig) ??
      fail('no-multiconfig', `there is no configuration named ${multiconfig}`, {
        remedy: 'Add it to BBMULTICONFIG.',
      })
    );
  }

  snapshot(): StateSnapshot {
    const { request, setup, refuseOldNames } = this;
    return {
      request,
      setup,
      refuseOldNames,
      stores: [...this.stores].map(([name, store]) => [name, takeSnapshot(store)]),
    };
  }
}
