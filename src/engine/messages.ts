import type { CleanUps } from '../common/clean-ups.js';
import type { Aliases } from '../project/aliases.js';
import type { BuildEvent, Emit } from '../run/events.js';

/**
 * A listener that writes into the project's state directory, and so is closed with the workspace.
 */
export interface Recording {
  onEvent(event: BuildEvent): void;
  close(): void;
}

/** `emit` is for the recording's own warnings. */
export type StartRecording = (stateDirectory: string, emit: Emit) => Recording;

/** Passes a workspace's events on, with paths as the user wrote them, and counts its messages. */
export class Messages {
  /** The codes of the messages so far, except those from tasks. */
  readonly messageCodes = new Set<string>();
  readonly #listener: Emit;
  readonly #aliases: Aliases;
  #recording: Recording | undefined;
  #errors = 0;

  constructor(listener: Emit, aliases: Aliases) {
    this.#listener = listener;
    this.#aliases = aliases;
  }

  readonly errors = (): number => this.#errors;

  readonly emit: Emit = (event) => {
    if (event.type === 'message' && event.level === 'error') this.#errors += 1;
    if (event.type === 'message' && !event.task) this.messageCodes.add(event.diagnostic.code);
    const revealed = this.#aliases.revealAll(event);
    this.#recording?.onEvent(revealed);
    this.#listener(revealed);
  };

  record(recording: Recording, cleanUps: CleanUps): void {
    this.#recording = recording;
    cleanUps.add(() => recording.close());
  }
}
