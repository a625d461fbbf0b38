import { fail } from '../../common/diagnostic.js';
import { FileChecksums, type Checksum } from '../../inputs/file-checksums.js';
import type { Metadata } from '../../metadata/metadata.js';
import { checksumOptions } from '../../plan/prepare-tasks.js';
import type { Task } from '../../plan/task.js';

const described = (files: readonly Checksum[]): Map<string, string> =>
  new Map(files.map((file) => [file.path, `${file.md5} ${file.shape}`]));

function differingFiles(planned: readonly Checksum[], found: readonly Checksum[]): string[] {
  const [theirs, ours] = [described(planned), described(found)];
  return [...new Set([...theirs.keys(), ...ours.keys()])].filter(
    (file) => theirs.get(file) !== ours.get(file),
  );
}

/**
 * Parses and signs the recipe here, and fails unless the tasks get the signatures that the client
 * planned. The other parts of a signature are the dependencies' hashes, which are the client's, and
 * the image, which is checked when it is pulled.
 */
export async function checkSignatures(
  tasks: readonly [Task, ...Task[]],
  metadata: Metadata,
): Promise<void> {
  const [{ recipe, node }] = tasks;
  const own = await metadata.describeAfresh(recipe.source);
  const checksums = new FileChecksums(checksumOptions(metadata));
  for (const task of tasks) {
    const details = own?.details.tasks[task.name];
    const differences =
      details?.baseHash === task.details.baseHash
        ? differingFiles(task.files, checksums.of(details.files)).map((file) => `${file} differs`)
        : ['its code or variables differ'];
    if (differences.length === 0) continue;
    fail('swarm-mismatch', `${task.label} has another signature there than on the client`, {
      position: { file: node.recipe.file },
      details: differences,
      remedy:
        'If a file was edited meanwhile, run the build again. Otherwise the metadata reads something that differs ' +
        "between machines, such as the time, the processors or a layer's .git: leave it out with [vardepsexclude].",
    });
  }
  // Each task compares its own parse with the recipe's signature inputs, and the client's are not
  // on this machine.
  Object.assign(recipe, { signatureInputs: own?.signatureInputs });
}
