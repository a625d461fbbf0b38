// ESLint rules for the imports of src/. They count `import type` and `import()` as well.
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const SOURCES = fileURLToPath(new URL('../src', import.meta.url));

const folderOf = (file) => path.relative(SOURCES, file).split(path.sep)[0];

/** The source file that an import means. Undefined for a package. */
function resolve(importer, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  return path.resolve(path.dirname(importer), specifier.replace(/\.js$/, '.ts'));
}

/** A rule that asks `judge` about each import of a source file. It answers with any complaint. */
function importRule(judge) {
  const create = (context) => {
    const check = ({ source, argument }) => {
      const literal = source ?? argument?.literal;
      const target = typeof literal?.value === 'string' && resolve(context.filename, literal.value);
      const message = target && judge(context.filename, target, context.options[0]);
      if (message) context.report({ node: literal, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
      TSImportType: check,
    };
  };
  return { meta: { type: 'problem', schema: [{ type: 'object' }] }, create };
}

/** `order` lists the folders. `only` gives, for some of them, all the others that they may use. */
function judgeLayers(importer, target, { order, only }) {
  const [from, to] = [folderOf(importer), folderOf(target)];
  if (from === to || from.endsWith('.ts')) return undefined;
  if (!order.includes(from)) return `Add src/${from} to the order of folders in eslint.config.js.`;
  if (!order.slice(0, order.indexOf(from)).includes(to))
    return `src/${from} may import only from the folders before it, and src/${to} is not one.`;
  if (only[from] && !only[from].includes(to))
    return `src/${from} may not reach past src/api into src/${to}.`;
  return undefined;
}

const known = new Map();

/** The source files that a file imports. An editor keeps ESLint running, so files can change. */
function importsOf(file) {
  const changedAt = fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs;
  if (changedAt === undefined) return [];
  if (known.get(file)?.changedAt !== changedAt) {
    const { importedFiles } = ts.preProcessFile(fs.readFileSync(file, 'utf8'));
    const targets = importedFiles.flatMap(({ fileName }) => resolve(file, fileName) ?? []);
    known.set(file, { changedAt, targets });
  }
  return known.get(file).targets;
}

/** A cycle through two folders breaks their order, so only the importer's folder is searched. */
function judgeCycles(importer, target) {
  const folder = folderOf(importer);
  const routes = new Map(folderOf(target) === folder ? [[target, [target]]] : []);
  for (const [file, route] of routes) {
    if (file === importer) {
      const names = [importer, ...route].map((each) => path.relative(SOURCES, each));
      return `Import cycle: ${names.join(' > ')}`;
    }
    for (const next of importsOf(file))
      if (folderOf(next) === folder && !routes.has(next)) routes.set(next, [...route, next]);
  }
  return undefined;
}

export default { rules: { layers: importRule(judgeLayers), 'no-cycle': importRule(judgeCycles) } };
