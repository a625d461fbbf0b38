import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { withDir } from 'tmp-promise';
import type { Container, ContainerSpec, Image, Mount } from '../executor.js';
import { missesFiles } from './errors.js';

const BOOT_ID = '/proc/sys/kernel/random/boot_id';
const REPORT = `cat ${BOOT_ID} && stat -c "%d %i" "$@"`;

function identityOf(file: string): string {
  const { dev, ino } = fs.statSync(file, { bigint: true });
  return `${dev} ${ino}\n`;
}

/**
 * Runs a container that reports its kernel, and the files that it sees when `sources` and a new
 * folder are mounted.
 */
export function probeSharing(
  start: (spec: ContainerSpec) => Promise<Container>,
  image: Image,
  sources: readonly string[],
): Promise<boolean | undefined> {
  return withDir(
    async ({ path: fresh }) => {
      const all = [fresh, ...sources];
      const mounts = all.map((source, index): Mount => ({
        kind: 'bind',
        source,
        target: `/probe/${index}`,
        writable: false,
      }));
      const command = ['/bin/sh', '-c', REPORT, 'sh', ...mounts.map(({ target }) => target)];
      let container: Container;
      try {
        container = await start({ image, mounts, network: false, command });
      } catch (error) {
        if (missesFiles(error)) return false;
        throw error;
      }
      const [report, { code }] = await Promise.all([text(container.stdout), container.exited]);
      await container.remove();
      return code === 0
        ? report === fs.readFileSync(BOOT_ID, 'utf8') + all.map(identityOf).join('')
        : undefined;
    },
    { prefix: 'bakebox' },
  );
}
