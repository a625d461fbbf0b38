import path from 'node:path';
import type Docker from 'dockerode';
import { sha256 } from '../../common/hash.js';
import { DEFAULT_PATH } from '../guest.js';
import type { Engine } from './engine.js';

/** Holds two digests: of a built-in image's layers, and of the files in them. */
export const CONTENT_LABEL = 'bakebox.content';

/** An image that the engine has. */
export interface LocalImage {
  readonly id: string;
  /**
   * Stands for the image's files, environment and platform. Unlike the id, it is the same in every
   * kind of image store.
   */
  readonly digest: string;
  readonly layersDigest: string;
  readonly platform: string;
  readonly env: Readonly<Record<string, string>>;
  readonly volumes: readonly string[];
  /** Each is `repository@sha256:…`. There are none for an image that was never pushed or pulled. */
  readonly repoDigests: readonly string[];
}

export const digestOf = (data: unknown): string => `sha256:${sha256(JSON.stringify(data))}`;

export async function inspectImage(
  engine: Engine,
  reference: string,
): Promise<LocalImage | undefined> {
  const found = (await engine.request(
    'GET',
    `/images/${reference}/json`,
    `inspect the image ${reference}`,
  )) as Docker.ImageInspectInfo | undefined;
  if (!found) return undefined;
  const config = found.Config as Partial<Docker.ImageInspectInfo['Config']> | null;
  const declared = (config?.Env ?? [])
    .map((entry) => entry.split(/=(.*)/su))
    .map(([key = '', value = '']) => [key, value] as const);
  const env = { PATH: DEFAULT_PATH, ...Object.fromEntries(declared) };
  const platform = `${found.Os}/${found.Architecture}`;
  const layersDigest = digestOf(found.RootFS.Layers ?? []);
  // Derived images inherit the label, so it counts only for the layers that it names.
  const [labelledLayers, content] = config?.Labels?.[CONTENT_LABEL]?.split(' ') ?? [];
  return {
    id: found.Id,
    digest: digestOf([
      labelledLayers === layersDigest ? content : layersDigest,
      Object.entries(env).sort(),
      platform,
    ]),
    layersDigest,
    platform,
    env,
    volumes: Object.keys(config?.Volumes ?? {}).map((volume) => path.resolve('/', volume)),
    repoDigests: found.RepoDigests ?? [],
  };
}
