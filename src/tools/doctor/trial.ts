import fs from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { fail } from '../../common/diagnostic.js';
import type { Executor, Image } from '../../container/executor.js';
import { fine, type Finding } from './finding.js';
import { withFolderNear } from './storage.js';

const TARGET = '/bakebox/trial';

/**
 * Runs a container that reads one mounted file and writes another. Returns the new file's owner.
 */
export function tryMount(executor: Executor, image: Image, directory: string): Promise<number> {
  return withFolderNear(directory, async (source) => {
    fs.writeFileSync(path.join(source, 'given'), 'given\n');
    const command = [
      '/bin/sh',
      '-c',
      `cd ${TARGET} && read -r word < given && echo "$word" > made`,
    ];
    const mounts = [{ kind: 'bind', source, target: TARGET, writable: true } as const];
    const container = await executor.start({ image, mounts, network: false, command });
    const said = await text(container.stderr);
    await container.exited.then(() => container.remove());
    return (
      fs.statSync(path.join(source, 'made'), { throwIfNoEntry: false })?.uid ??
      fail(
        'mount-unusable',
        `a container cannot use a folder that is mounted from ${path.dirname(source)}: ${said.trim()}`,
        {
          remedy:
            'Set BAKEBOX_ENGINE_FILES=copied, which does not depend on how the engine maps users.',
        },
      )
    );
  });
}

export function judgeOwner(uid: number, own = process.getuid?.() ?? uid): Finding {
  if (uid === own) return fine('ownership', `files that tasks make belong to you (user ${uid})`);
  return {
    check: 'ownership',
    status: 'error',
    message: `files that tasks make belong to user ${uid}, and you are user ${own}`,
    remedy: 'Use an engine that runs as root or as you, or set BAKEBOX_ENGINE_FILES=copied.',
  };
}
