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

function ownCode(sources) {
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
  const load = ({ path: file }) => {
    const name = path.relative(sources, file);
    // `import.meta.url` still means the module's own place in dist/.
    const url = `new URL(${JSON.stringify(`../${name}`)}, require('node:url').pathToFileURL(__filename)).href`;
    return {
      contents: replaced[name] ?? fs.readFileSync(file, 'utf8').replaceAll('import.meta.url', url),
      loader: 'ts',
    };
  };
  return { name: 'own-code', setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, load) };
}

const libraries = {
  name: 'libraries',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^\.\/(session|buildkit|ssh)$/ }, ({ path: name, importer }) =>
      /node_modules\/docker(ode|-modem)\/lib\//.test(importer)
        ? { path: POSTPONED[name], namespace: 'postponed' }
        : undefined,
    );
    onLoad({ filter: /./, namespace: 'postponed' }, ({ path: name }) => ({
      contents: `const { createRequire } = require('node:module');
        const load = () => createRequire(createRequire(__filename).resolve('dockerode'))(${JSON.stringify(name)});
        module.exports = new Proxy(() => {}, { apply: (_, self, args) => load()(...args), get: (_, key) => load()[key] });`,
    }));
    // A script from the code cache cannot import, so its loader lends it a function that can.
    onLoad({ filter: /@oclif\/core\/lib\/module-loader\.js$/ }, ({ path: file }) => ({
      contents: fs.readFileSync(file, 'utf8').replaceAll('await import(', 'await module_import('),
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
    plugins: [ownCode(sources), libraries],
    preserveSymlinks: true,
    minifyWhitespace: true,
    lineLimit: 400,
    legalComments: 'none',
    logOverride: { 'require-resolve-not-external': 'silent' },
  };
  const entries = (...names) =>
    Object.fromEntries(names.map((name) => [name, path.join(sources, ENTRIES[name])]));
  const [starters, cached] = await Promise.all([
    build({ ...options, entryPoints: entries('start', 'start-worker'), packages: 'external' }),
    build({
      ...options,
      entryPoints: entries('cli', 'worker'),
      supported: { 'dynamic-import': false },
    }),
  ]);
  const licences = {
    path: path.join(outdir, 'LICENSES.txt'),
    text: notices(root, cached.metafile),
  };
  return [...starters.outputFiles, ...cached.outputFiles.map(inAscii), licences];
}
