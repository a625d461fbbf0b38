import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import { Config, Parser } from '@oclif/core';
import { parseBitbakeArguments } from '../../dist/cli/bitbake-arguments.js';
import { outputFlags } from '../../dist/cli/output-flags.js';
import { unknownCommand, usageError } from '../../dist/cli/usage.js';
import { namesLike } from '../../dist/common/suggestions.js';
import { Rig, ROOT } from '../support/rig.js';

const config = await Config.load(ROOT);

test('every command has a summary, and examples whose flags exist', (t) => {
  for (const { id, summary, examples = [], flags } of config.commands) {
    t.regex(summary ?? '', /^[A-Z].*\.$/, id);
    const own = examples
      .flatMap((example) =>
        (example.command ?? example).split(/<%= config\.bin %> |\bbakebox /).slice(1),
      )
      .filter((line) => line.startsWith(id.replaceAll(':', ' ')) || config.findTopic(id));
    t.true(own.length > 0, `${id} has no example`);
    const known = Object.values(flags).flatMap(({ name, char }) => [
      `--${name}`,
      `--no-${name}`,
      `-${char}`,
    ]);
    const used = own.flatMap(
      (line) => line.split(/[|>&)]| -- /)[0].match(/(?<= )(--[\w-]+|-[a-zA-Z])/g) ?? [],
    );
    if (!config.commandIDs.some((other) => other.startsWith(`${id}:`)))
      t.deepEqual(
        used.filter((flag) => !known.includes(flag)),
        [],
        id,
      );
  }
});

test('docs/commands.md lists every command', (t) => {
  const index = fs.readFileSync(path.join(ROOT, 'docs/commands.md'), 'utf8').split('\n## ')[0];
  const names = new Set(
    config.commands.filter(({ hidden }) => !hidden).map(({ id }) => id.split(':')[0]),
  );
  t.deepEqual(
    [...names].filter((name) => !new RegExp(`^\\|[^|]*\`${name}[ \`]`, 'm').test(index)),
    [],
  );
});

test('names are suggested for slips, swaps and parts', (t) => {
  const known = ['log', 'lock', 'sqlite3', 'do_fetch', 'do_patch', 'do_rm'];
  t.deepEqual(
    ['lgo', 'LOCK', 'sql', 'do_fetc', 'fetch', 'do_xy', 'z'].map(
      (name) => namesLike(name, known)[0],
    ),
    ['log', 'lock', 'sqlite3', 'do_fetch', 'do_fetch', undefined, undefined],
  );
});

test('mistyped commands, flags and values get a suggestion', async (t) => {
  t.deepEqual(
    ['biuld:hello', 'image:pni', 'show-layers', 'xyzzy'].map(
      (id) => unknownCommand(id, config).details,
    ),
    [
      ['did you mean build?'],
      ['did you mean image pin?'],
      ['did you mean layers show-layers?'],
      [],
    ],
  );
  const flags = { ...outputFlags, ...(await config.findCommand('report').load()).flags };
  const details = async (...argv) =>
    usageError(await t.throwsAsync(Parser.parse(argv, { flags })), 'cache', flags, config).details;
  t.deepEqual(
    [await details('--jnuit=a.xml'), await details('--format', 'tarce'), await details('prnue')],
    [['did you mean --junit?'], ['did you mean trace?'], ['did you mean cache prune?']],
  );
  t.deepEqual(t.throws(() => parseBitbakeArguments(['--dry-rnu'])).diagnostic.details, [
    'did you mean --dry-run?',
  ]);
});

test('an unknown command is wrong usage, with or without --help', async (t) => {
  const rig = new Rig(t);
  for (const args of [
    ['biuld', 'hello'],
    ['biuld', '--help'],
  ]) {
    const { code, stderr } = await rig.run(...args);
    t.deepEqual(
      [code, ...stderr.split('\n').slice(0, 2)],
      [2, 'ERROR: command biuld not found', '  did you mean build?'],
    );
  }
});
