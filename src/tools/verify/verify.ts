import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { BakeboxError, fail } from '../../common/diagnostic.js';
import { journalDirectory } from '../../metadata/signature-inputs/blobs.js';
import { Aliases } from '../../project/aliases.js';
import { findProject, type Project } from '../../project/project.js';
import { removeTree } from '../../store/trees.js';
import type { BuildOptions } from '../../engine/build-options.js';
import { Comparison, type Difference } from './compare.js';
import { writeConfiguration } from './configuration.js';
import { CLOCK_OFFSET_SECONDS, Disguise } from './disguise.js';
import { TrialRunner, type Trial } from './trial.js';
import { FIXED_NAMES } from '../../container/guest.js';
import { describeVariation, variablesFor, type Parallelism, type Variation } from './variation.js';
import { withWorkspace, type WorkspaceOptions } from '../../engine/workspace.js';
import type { BuildModel } from '../../metadata/build-model/build-model.js';
import { executorSetting } from '../../common/settings.js';

export interface VerifyOptions extends Pick<BuildOptions, 'targets' | 'task'> {
  /** Where to make the two build directories, and leave them. By default they are temporary. */
  readonly keep?: string;
  /** Parallel jobs in each task of the second build. */
  readonly jobs?: number;
}

export interface Verdict extends Variation {
  readonly ok: boolean;
  /** How many files and links were compared. */
  readonly files: number;
  readonly differences: readonly Difference[];
  /** The two build directories, if they were kept. */
  readonly kept?: readonly string[];
}

const NOTHING_REMEDY = 'Name a target that puts files into ${D} or ${DEPLOY_DIR}.';

type Side = 'first' | 'second';

/** The second name is longer, so that output that depends on a path's length differs too. */
const DIRECTORIES: Readonly<Record<Side, string>> = { first: 'first', second: 'second-build' };

/** Neither build uses a team cache, the server or a Swarm. */
function onThisMachine(options: WorkspaceOptions): Partial<WorkspaceOptions> {
  const executor = executorSetting(options);
  return {
    withoutTeamCache: true,
    executor: executor === 'swarm' ? 'docker' : executor,
    runtimeCache: undefined,
  };
}

/** The two builds. They share downloads and floating revisions, and nothing else. */
class Trials {
  readonly #revisions = new Map<string, string>();
  /**
   * What the builds keep outside their directories: their records for `bakebox why`, and their
   * outputs.
   */
  readonly leftovers: string[] = [];
  /** Known once the first build has begun. */
  model: BuildModel | undefined;

  constructor(
    private readonly opening: WorkspaceOptions,
    private readonly options: VerifyOptions,
    private readonly project: Project,
    private readonly scratch: string,
  ) {}

  async run(side: Side, parallelism: Parallelism, disguise?: Disguise): Promise<Trial> {
    const {
      opening,
      options: { targets, task, keep },
    } = this;
    const buildDirectory = path.join(this.scratch, DIRECTORIES[side]);
    const runner = new TrialRunner();
    const variables = variablesFor(parallelism, disguise !== undefined);
    opening.emit({
      type: 'message',
      level: 'note',
      diagnostic: { code: 'verify', message: `starting the ${side} build` },
    });
    const trial = await withWorkspace(
      {
        ...opening,
        buildDirectory,
        ...onThisMachine(opening),
        after: [
          ...(opening.after ?? []),
          writeConfiguration(this.project, buildDirectory, variables),
        ],
        wrapExecutor: disguise?.wrap,
        emit: (event) => {
          runner.observe(event);
          opening.emit(event);
        },
      },
      async (workspace) => {
        const { metadata } = workspace;
        const cacheDirectory = `${buildDirectory}.cache`;
        this.leftovers.push(journalDirectory(metadata.request), cacheDirectory);
        this.model = metadata.model;
        for (const [key, revision] of this.#revisions) workspace.revisions.record(key, revision);
        // The engine sets these from the host's clock, as the build starts.
        const clock = disguise && new Date(Date.now() + CLOCK_OFFSET_SECONDS * 1000);
        const result = await runner.run({ ...workspace, cacheDirectory }, { targets, task, clock });
        for (const [key, revision] of workspace.revisions.resolved)
          this.#revisions.set(key, revision);
        return result;
      },
    );
    return (
      trial ??
      fail('verify-build-failed', `the ${side} build failed, so there is nothing to compare`, {
        details: disguise
          ? [
              'The first succeeded, so the build may depend on its clock, user, directory or number of jobs.',
            ]
          : [],
        remedy: keep ? undefined : 'Run again with --keep DIR to keep its logs.',
      })
    );
  }
}

/** Builds the targets twice from nothing, in different environments, and compares the results. */
export async function verify(opening: WorkspaceOptions, options: VerifyOptions): Promise<Verdict> {
  const aliases = new Aliases();
  const project = await findProject(opening, aliases);
  const parent = options.keep ? path.resolve(opening.cwd, options.keep) : os.tmpdir();
  fs.mkdirSync(parent, { recursive: true });
  const scratch = aliases.safe(
    fs.mkdtempSync(path.join(fs.realpathSync(parent), 'bakebox-verify-')),
  );
  const processors = os.availableParallelism();
  const first = { jobs: processors, tasks: processors };
  const second = { jobs: options.jobs ?? (processors > 1 ? 1 : 2), tasks: processors + 1 };
  const trials = new Trials(opening, options, project, scratch);
  try {
    const plain = await trials.run('first', first);
    const disguise = new Disguise(scratch, second.jobs);
    const disguised = await trials.run('second', second, disguise);
    const { files, differences } = await Comparison.of(plain, disguised);
    if (files === 0 && differences.length === 0) {
      const diagnostic = {
        code: 'verify-nothing',
        message: 'the builds left no file to compare',
        remedy: NOTHING_REMEDY,
      };
      // With other layers the results may well be somewhere that was not looked at.
      if (!trials.model?.outputs.areDeclared) throw new BakeboxError(diagnostic);
      opening.emit({ type: 'message', level: 'warning', diagnostic });
    }
    const { beyondReach } = disguise;
    return aliases.revealAll({
      ok: differences.length === 0,
      files,
      differences,
      ...describeVariation({
        first,
        second,
        user: (trials.model?.containers.names() ?? FIXED_NAMES).user,
        fixed: trials.model?.containers.fixed ?? [],
        tasks: disguised.tasks,
        beyondReach,
      }),
      kept: options.keep
        ? Object.values(DIRECTORIES).map((name) => path.join(scratch, name))
        : undefined,
    });
  } finally {
    for (const directory of [...trials.leftovers, ...(options.keep ? [] : [scratch])])
      await removeTree(directory);
  }
}
