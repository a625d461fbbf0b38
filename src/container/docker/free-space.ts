import fs from 'node:fs';
import os from 'node:os';
import readline from 'node:readline';
import type Docker from 'dockerode';
import { fail } from '../../common/diagnostic.js';
import type { Container, ContainerSpec, FreeSpace, Image } from '../executor.js';
import type { Engine } from './engine.js';

type Gauge = () => Promise<FreeSpace>;
type Start = (spec: ContainerSpec, mounts: readonly Docker.MountSettings[]) => Promise<Container>;

interface Volume {
  readonly Driver: string;
  readonly Mountpoint: string;
  readonly Options?: Readonly<Record<string, string>> | null;
}

const VOLUME_TARGET = '/bakebox/volume';
const REPORT_ON_EACH_LINE = 'while read -r _; do stat -f -c "%S %a %c %d" "$1" || exit; done';

export function spaceOf({
  bsize,
  bavail,
  files,
  ffree,
}: Pick<fs.StatsFs, 'bsize' | 'bavail' | 'files' | 'ffree'>): FreeSpace {
  return { bytes: bsize * bavail, inodes: files > 0 ? ffree : undefined };
}

/**
 * Measures the engine's file systems: from the host where they can be seen, and otherwise from one
 * resident container.
 */
export class SpaceMeter {
  readonly #gauges = new Map<string | undefined, Promise<Gauge>>();

  constructor(
    private readonly engine: Engine,
    private readonly start: Start,
  ) {}

  async measure(volume: string | undefined, image: Image): Promise<FreeSpace> {
    const gauge = this.#gauges.get(volume) ?? this.#gauge(volume, image);
    this.#gauges.set(volume, gauge);
    try {
      return await (
        await gauge
      )();
    } catch (error) {
      this.#gauges.delete(volume);
      throw error;
    }
  }

  async #gauge(volume: string | undefined, image: Image): Promise<Gauge> {
    const info = await this.engine.info();
    const directory =
      volume === undefined ? info.DockerRootDir : await this.#volumeDirectory(volume);
    const isLocal = this.engine.endpoint.url.startsWith('unix://') && info.Name === os.hostname();
    if (!isLocal || directory === undefined || !fs.existsSync(directory))
      return this.#containerGauge(volume, image);
    return async () => spaceOf(await fs.promises.statfs(directory));
  }

  /**
   * Undefined for a volume with a file system of its own, which is mounted only while a container
   * uses it.
   */
  async #volumeDirectory(name: string): Promise<string | undefined> {
    const volume = (await this.engine.request(
      'GET',
      `/volumes/${encodeURIComponent(name)}`,
      `inspect the volume ${name}`,
    )) as Volume | undefined;
    if (!volume)
      fail('volume-not-found', `there is no Docker volume named '${name}'`, {
        remedy: 'See `docker volume ls`.',
      });
    return volume.Driver === 'local' && Object.keys(volume.Options ?? {}).length === 0
      ? volume.Mountpoint
      : undefined;
  }

  /** A container's root lies on the engine's storage. */
  async #containerGauge(volume: string | undefined, image: Image): Promise<Gauge> {
    const command = [
      '/bin/sh',
      '-c',
      REPORT_ON_EACH_LINE,
      'sh',
      volume === undefined ? '/' : VOLUME_TARGET,
    ];
    const mounts: Docker.MountSettings[] =
      volume === undefined
        ? []
        : [{ Type: 'volume', Source: volume, Target: VOLUME_TARGET, ReadOnly: true }];
    const container = await this.start({ image, mounts: [], network: false, command }, mounts);
    const reports = readline.createInterface({ input: container.stdout })[Symbol.asyncIterator]();
    return async () => {
      container.stdin.write('\n');
      const report = await reports.next();
      if (report.done) {
        await container.remove();
        fail('free-space', `cannot measure free space from the image ${image.name}`, {
          remedy: 'Use one with sh and stat.',
        });
      }
      const [bsize = 0, bavail = 0, files = 0, ffree = 0] = report.value.split(' ').map(Number);
      return spaceOf({ bsize, bavail, files, ffree });
    };
  }
}
