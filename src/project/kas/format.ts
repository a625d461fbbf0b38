import path from 'node:path';
import type { Format } from '../documents.js';

// What schemas/kas.schema.json lets through.

export type Include = string | { readonly repo: string; readonly file: string };
export type LayerSetting = null | boolean | number | string | { readonly prio?: number };
type ByName<T> = Readonly<Record<string, T>>;

export interface WrittenRepo {
  readonly name?: string;
  readonly url?: string | null;
  readonly type?: 'git' | 'hg';
  readonly path?: string | null;
  readonly commit?: string | null;
  readonly branch?: string | null;
  readonly tag?: string | null;
  readonly refspec?: string | null;
  readonly signed?: boolean;
  readonly layers?: ByName<LayerSetting> | null;
  readonly patches?: ByName<{ readonly repo?: string; readonly path: string } | null>;
}

export interface KasContent {
  readonly header: { readonly version: number | string; readonly includes?: readonly Include[] };
  readonly build_system?: string;
  readonly machine?: string;
  readonly distro?: string;
  readonly target?: string | readonly string[];
  readonly task?: string;
  readonly env?: ByName<string | null>;
  readonly defaults?: {
    readonly repos?: Pick<WrittenRepo, 'branch' | 'tag' | 'refspec'> & {
      readonly patches?: { readonly repo?: string };
    };
  };
  readonly repos?: ByName<WrittenRepo | null>;
  readonly overrides?: { readonly repos?: ByName<Pick<WrittenRepo, 'url' | 'commit' | 'branch'>> };
  readonly bblayers_conf_header?: ByName<string>;
  readonly local_conf_header?: ByName<string>;
  readonly buildtools?: object;
  readonly _source_dir?: string;
}

export const KAS_FORMAT: Format = {
  schema: 'kas.schema.json',
  yaml: '1.1',
  versionAt: ['header', 'version'],
  newestVersion: 23,
  isText: ([first, second, third]) =>
    !(first === 'header' && second === 'version') &&
    !(first === 'repos' && (third === 'layers' || third === 'signed')),
};

/** kas.lock.yml for kas.yml. */
export function lockFileFor(file: string): string {
  const { dir, name, ext } = path.parse(file);
  return path.join(dir, `${name}.lock${ext}`);
}
