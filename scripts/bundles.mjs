// Bundles what every command waits for, which starts several times sooner from one file than from
// hundreds.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

const ENTRIES = {
  start: 'cli/start.ts',
  cli: 'cli/main.ts',
  'start-worker': 'metadata/worker/start.ts',
  worker: 'metadata/worker/main.ts',
};
/** Native, or large and seldom needed. Each must load by `require`. */
const EXTERNAL = ['sqlite3', 'undici', '@keyv/redis', 'ws', 'typescript'];
/**
 * Parts of dockerode that bring SSH and gRPC with them. They are loaded from its own package, when
 * first called.
 */
const POSTPONED = {
  './session': './session',
  './buildkit': './buildkit',
  './ssh': 'docker-modem/lib/ssh',
};

const OCLIF_LOADER = '@oclif/core/lib/module-loader.js';

/** A patch no longer fits the code that it was written for. */
export class PatchError extends Error {}

/** The changes that the bundles make to code as they read it. Each must be applied somewhere. */
class Patches {
  #unapplied = new Set();

  /** Gives the function to call when the patch has been applied. */
  expect(description) {
    this.#unapplied.add(description);
    return () => this.#unapplied.delete(description);
  }

  check() {
    if (this.#unapplied.size === 0) return;
    const lines = [...this.#unapplied].map((description) => `  - ${description}`);
    throw new PatchError(
      [
        'These patches in scripts/bundles.mjs no longer apply:',
        ...lines,
        'The code that they change has moved or changed. Update or remove each patch.',
      ].join('\n'),
    );
  }
}

function ownCode(sources, patches) {
  const commands = path.join(sources, 'commands');
  const loaders = fs
    .readdirSync(commands, { recursive: true })
    .sort()
    .map((name) => {
      const [, id] = /^(.*?)(\/index)?\.ts$/.exec(name) ?? [];
      return id
        ? `${JSON.stringify(id.replaceAll('/', ':'))}: () => import(${JSON.stringify(path.join(commands, name))}),`
        : '';
    });
  const replaced = {
    'cli/bundled-commands.ts': `export const BUNDLED_COMMANDS = {${loaders.join('\n')}};`,
    'container/docker/load-dockerode.ts':
      "export const loadDockerode = () => require('dockerode');",
  };
  const applied = new Map(
    Object.keys(replaced).map((name) => [name, patches.expect(`replace src/${name}`)]),
  );
  const load = ({ path: file }) => {
    const name = path.relative(sources, file);
    applied.get(name)?.();
    // `import.meta.url` still means the module's own place in dist/.
    const url = `new URL(${JSON.stringify(`../${name}`)}, require('node:url').pathToFileURL(__filename)).href`;
    return {
      contents: replaced[name] ?? fs.readFileSync(file, 'utf8').replaceAll('import.meta.url', url),
      loader: 'ts',
    };
  };
  return { name: 'own-code', setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, load) };
}

function postponeDockerodeParts(patches) {
  const applied = new Map(
    Object.keys(POSTPONED).map((name) => [name, patches.expect(`postpone dockerode's ${name}`)]),
  );
  const resolve = ({ path: name, importer }) => {
    if (!applied.has(name) || !/node_modules\/docker(ode|-modem)\/lib\//.test(importer)) return;
    applied.get(name)();
    return { path: POSTPONED[name], namespace: 'postponed' };
  };
  const load = ({ path: name }) => ({
    contents: `const { createRequire } = require('node:module');
        const load = () => createRequire(createRequire(__filename).resolve('dockerode'))(${JSON.stringify(name)});
        module.exports = new Proxy(() => {}, { apply: (_, self, args) => load()(...args), get: (_, key) => load()[key] });`,
  });
  return {
    name: 'postpone-dockerode-parts',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^\.\/\w+$/ }, resolve);
      onLoad({ filter: /./, namespace: 'postponed' }, load);
    },
  };
}

/** A script from V8's code cache cannot import, so `loadBundle` passes it `module_import`. */
function redirectOclifImports(patches) {
  const applied = patches.expect(`replace \`await import(\` in ${OCLIF_LOADER}`);
  const load = ({ path: file }) => {
    const text = fs.readFileSync(file, 'utf8');
    if (text.includes('await import(')) applied();
    return { contents: text.replaceAll('await import(', 'await module_import(') };
  };
  const filter = new RegExp(`${OCLIF_LOADER}$`);
  return { name: 'redirect-oclif-imports', setup: ({ onLoad }) => onLoad({ filter }, load) };
}

/**
 * A bundle loads external packages with `require`, which picks a package's CommonJS build. If that
 * was compiled from an ES module, as @keyv/redis is, the default export is its `default` property.
 * This makes `import X from 'package'` mean the same in a bundle as in dist/'s modules.
 */
const externalDefaults = {
  name: 'external-defaults',
  setup({ onResolve, onLoad }) {
    const filter = new RegExp(`^(${EXTERNAL.join('|')})$`);
    onResolve({ filter }, ({ path: name, importer }) =>
      importer.endsWith('.ts') ? { path: name, namespace: 'external' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'external' }, ({ path: name }) => ({
      contents: `export * from '${name}';
        const loaded = require('${name}');
        export default loaded.__esModule ? loaded.default : loaded;`,
    }));
  },
};

/** The licence of each package that went into a bundle. */
function notices(root, { inputs }) {
  const packages = new Set(
    Object.keys(inputs).flatMap(
      (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
    ),
  );
  return [...packages]
    .sort()
    .map((folder) => {
      const read = (name) => fs.readFileSync(path.resolve(root, folder, name), 'utf8');
      const { name, version, license } = JSON.parse(read('package.json'));
      const texts = fs
        .readdirSync(path.resolve(root, folder))
        .filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
      return [`== ${name} ${version} (${license})`, ...texts.map(read)].join('\n\n');
    })
    .join('\n\n');
}

/** esbuild escapes every other character but those in regular expressions. */
const inAscii = ({ path: file, text }) => ({
  path: file,
  text: text.replace(
    /[\x80-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  ),
});

/** The files of dist/bundles/, as `{ path, text }`. */
export async function bundles(root) {
  const sources = path.join(root, 'src');
  const outdir = path.join(root, 'dist/bundles');
  const patches = new Patches();
  const own = ownCode(sources, patches);
  const options = {
    outdir,
    absWorkingDir: root,
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20',
    write: false,
    metafile: true,
    outExtension: { '.js': '.cjs' },
    external: EXTERNAL,
    preserveSymlinks: true,
    minifyWhitespace: true,
    lineLimit: 400,
    legalComments: 'none',
    logOverride: { 'require-resolve-not-external': 'silent' },
  };
  const entries = (...names) =>
    Object.fromEntries(names.map((name) => [name, path.join(sources, ENTRIES[name])]));
  const [starters, cached] = await Promise.all([
    build({
      ...options,
      entryPoints: entries('start', 'start-worker'),
      plugins: [own],
      packages: 'external',
    }),
    build({
      ...options,
      entryPoints: entries('cli', 'worker'),
      plugins: [
        own,
        externalDefaults,
        postponeDockerodeParts(patches),
        redirectOclifImports(patches),
      ],
      supported: { 'dynamic-import': false },
    }),
  ]);
  patches.check();
  const licences = {
    path: path.join(outdir, 'LICENSES.txt'),
    text: notices(root, cached.metafile),
  };
  return [...starters.outputFiles, ...cached.outputFiles.map(inAscii), licences];
}
