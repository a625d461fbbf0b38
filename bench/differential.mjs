// Compares the values of random programs in Bakebox and in a real BitBake, and shrinks those that
// disagree.
//   node bench/differential.mjs --bitbake PATH [--dialect legacy]
//     [--seed 1] [--count 10000] [--plain]
// With --plain the programs avoid the known differences, and none is excused.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { randomProgram } from './random-programs.mjs';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const BATCH = 2500;
const SHRINK_ROUNDS = 5;
/**
 * BitBake expands text that nobody asked it to, when it assigns or reads without expanding, and so
 * meets errors that Bakebox does not; and it cannot append to the number that `export` leaves in a
 * flag. Bakebox may fail too, or carry on.
 */
const EXCUSABLE = '<excusable error>';

/**
 * One recipe runs every program on a datastore of its own, as parsing would, so that an error ends
 * only that program.
 */
const DRIVER = `
def run_program(program, d):
    import re
    stores = [d.createCopy()]
    stores[0].delVar('B')
    def copy(store):
        stores.append(store.createCopy())
        return stores[-1]
    def failure(excusable):
        return '<excusable error>' if excusable and d.getVar('TOPDIR').endswith('/bitbake') else '<error>'
    def attempt(read, excusable=False):
        try:
            return read()
        except Exception:
            return failure(excusable)
    seen = []
    try:
        bb.parse.handle(program['file'], stores[0], True)
        scope = {'d': copy(stores[0]), 'bb': bb, 'copy': copy, 'seen': seen}
        bb.data.expandKeys(scope['d'])
        for statement in program['statements']:
            exec(statement, scope)
        answers = {'seen': seen}
        for number, store in enumerate(stores[1:]):
            keys = sorted(key for key in set(store.keys()) if re.match(r'(AB?|[BCDKM])($|[:_$])|[$]', key))
            answers['keys %d' % number] = keys
            for name in sorted({*program['names'], *keys}):
                # BitBake hides a flag that starts with _ unless it has only a weak default. Bakebox always does.
                flags = sorted((flag, raw) for flag, raw in (store.getVarFlags(name) or {}).items()
                               if flag[0] != '_' or store.getVarFlag(name, flag, False, True) is not None)
                answer = [attempt(lambda: store.getVar(name)), attempt(lambda: store.getVar(name, False), True)]
                answer += [[flag, raw, attempt(lambda: store.getVarFlag(name, flag))] for flag, raw in flags]
                if answer != [None, None]:
                    answers['%s %d' % (name, number)] = answer
        return answers
    except Exception as error:
        # While the file is being read, OVERRIDES may be unsettled for a line or two.
        kinds = (bb.data_smart.ExpansionError, TypeError, *([bb.BBHandledException] if len(stores) == 1 else []))
        return {'refused': failure(isinstance(error, kinds))}

python () {
    import json, signal
    with open(d.expand('\${TOPDIR}/programs.json')) as file:
        programs = json.load(file)
    # Some programs send BitBake into an endless loop. Bakebox gets no such allowance.
    class Endless(BaseException):
        pass
    def interrupt(*_):
        raise Endless()
    signal.signal(signal.SIGVTALRM, interrupt)
    answers = []
    for program in programs:
        try:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.5 if d.getVar('TOPDIR').endswith('/bitbake') else 0)
            answers.append(run_program(program, d))
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        except Endless:
            answers.append({'endless': True})
    with open(d.expand('\${TOPDIR}/answers.json'), 'w') as file:
        json.dump(answers, file)
}
`;

const { values: options } = parseArgs({
  options: {
    bitbake: { type: 'string' },
    dialect: { type: 'string', default: 'modern' },
    seed: { type: 'string', default: '1' },
    count: { type: 'string', default: '10000' },
    plain: { type: 'boolean', default: false },
    show: { type: 'string', default: '10' },
  },
});
if (!options.bitbake) {
  console.error(
    'usage: differential.mjs --bitbake PATH [--dialect modern|legacy] [--seed N] [--count N] [--show N] [--plain]',
  );
  process.exit(2);
}

async function answersOf([program, ...args], directory) {
  const base = path.join(ROOT, 'test/conformance/base');
  const words = { SERIES: options.dialect === 'legacy' ? 'dunfell' : 'wrynose' };
  fs.cpSync(base, directory, { recursive: true });
  for (const file of ['meta/conf/layer.conf', 'meta/conf/bitbake.conf'].map((name) =>
    path.join(directory, name),
  ))
    fs.writeFileSync(
      file,
      fs.readFileSync(file, 'utf8').replace(/@(\w+)@/g, (_, key) => words[key] ?? key),
    );
  fs.mkdirSync(path.join(directory, 'meta/recipes'));
  fs.writeFileSync(path.join(directory, 'meta/recipes/driver.bb'), DRIVER);
  const settings = {
    cwd: directory,
    env: { ...process.env, LANG: 'en_US.UTF-8' },
    maxBuffer: 1 << 30,
    timeout: 900_000,
  };
  // Programs that are refused log errors, so the exit status says nothing.
  const output = await new Promise((resolve) =>
    execFile(program, [...args, '-p'], settings, (_, out, err) => resolve(out + err)),
  );
  const file = path.join(directory, 'answers.json');
  if (!fs.existsSync(file)) throw new Error(`${program} gave no answers:\n${output.slice(-3000)}`);
  return JSON.parse(fs.readFileSync(file, 'utf8'));
}

/** Gives each program with the `differences` in its answers. */
async function compare(programs) {
  if (programs.length === 0) return [];
  const top = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'differential-')));
  try {
    const listed = programs.map(({ lines, statements, names }, index) => {
      const file = path.join(top, `${index}.inc`);
      fs.writeFileSync(file, `${lines.join('\n')}\n`);
      return { file, statements, names };
    });
    const [theirs, ours] = await Promise.all(
      [
        [[path.resolve(options.bitbake)], 'bitbake'],
        [[process.execPath, path.join(ROOT, 'bin/run.js'), 'bitbake'], 'bakebox'],
      ].map(([command, name]) => {
        fs.mkdirSync(path.join(top, name));
        fs.writeFileSync(path.join(top, name, 'programs.json'), JSON.stringify(listed));
        return answersOf(command, path.join(top, name));
      }),
    );
    return programs.map((program, index) => {
      const [wanted, got] = [theirs[index], ours[index]];
      if (wanted.endless)
        return { ...program, endless: true, differences: options.plain ? [['endless']] : [] };
      const keys =
        wanted.refused || got.refused
          ? ['refused']
          : [...new Set([...Object.keys(wanted), ...Object.keys(got)])];
      const unequal = keys
        .map((key) => [key, JSON.stringify(wanted[key]), JSON.stringify(got[key])])
        .filter(([, first, second]) => first?.replaceAll(EXCUSABLE, '<error>') !== second);
      const differences = unequal.filter(
        ([, first]) => options.plain || !first?.includes(EXCUSABLE),
      );
      return {
        ...program,
        keys: wanted['keys 0'] ?? [],
        refused: wanted.refused,
        lenient: unequal.length > 0,
        differences,
      };
    });
  } finally {
    // BitBake's server outlives its client.
    await fs.promises.rm(top, { recursive: true, force: true, maxRetries: 10 });
  }
}

const disagrees = ({ differences }) => differences.length > 0;

/**
 * BitBake misses some changes that alter OVERRIDES, and goes on with the old list until something
 * else makes it look again; Bakebox never does. Assigning FILE makes it look, so this is the same
 * program without that fault.
 */
function withFreshOverrides({ lines, statements, ...rest }) {
  const again = "d.setVar('FILE', d.getVar('FILE', False))";
  return {
    ...rest,
    written: { lines, statements },
    lines: lines.flatMap((line) => [line, 'FILE .= ""']),
    statements: [again, ...statements.flatMap((statement) => [statement, again])],
  };
}

/**
 * Which of `A:x:x` and `A:x` BitBake prefers depends on the order of a dictionary; Bakebox goes by
 * OVERRIDES alone.
 */
function repeatsOverride({ keys, differences }) {
  const repeating = keys
    .map((key) => key.split(/[:_]/))
    .filter((parts) => new Set(parts).size < parts.length);
  return differences.some(([key]) => repeating.some(([stem]) => key.split(/[:_ ]/)[0] === stem));
}

async function compareFresh(programs) {
  return (await compare(programs.map(withFreshOverrides))).map((result) => ({
    ...result,
    ...result.written,
  }));
}

const sizeOf = ({ lines, statements }) => lines.length + statements.length;

function smallerThan(program) {
  const keeping = (keep) => ({
    ...program,
    lines: program.lines.filter((_, index) => keep(index)),
    statements: program.statements.filter((_, index) => keep(program.lines.length + index)),
  });
  const size = sizeOf(program);
  return [
    ...Array.from({ length: size }, (_, dropped) => keeping((index) => index !== dropped)),
    ...Array.from({ length: size * 2 }, (_, turn) =>
      keeping(() => Math.random() < 0.4 + (turn % 4) * 0.15),
    ),
  ];
}

async function shrink(programs) {
  const best = new Map(programs.map((program) => [program.seed, program]));
  for (let round = 0; round < SHRINK_ROUNDS; round += 1) {
    const smaller = (
      await (options.plain ? compare : compareFresh)([...best.values()].flatMap(smallerThan))
    )
      .filter(disagrees)
      .filter((program) => sizeOf(program) < sizeOf(best.get(program.seed)));
    if (smaller.length === 0) break;
    for (const program of smaller.sort((a, b) => sizeOf(b) - sizeOf(a)))
      best.set(program.seed, program);
  }
  return [...best.values()];
}

const [first, count] = [Number(options.seed), Number(options.count)];
const failures = [];
const tally = {
  agree: 0,
  'refused by both': 0,
  'fail in BitBake alone': 0,
  'endless in BitBake': 0,
  'stale OVERRIDES in BitBake': 0,
  'one override twice in a name': 0,
};
for (let done = 0; done < count; done += BATCH) {
  const seeds = Array.from(
    { length: Math.min(BATCH, count - done) },
    (_, index) => first + done + index,
  );
  const results = await compare(
    seeds.map((seed) => randomProgram(seed, options.dialect, options.plain)),
  );
  if (options.plain) failures.push(...results.filter(disagrees));
  const second = options.plain ? [] : await compareFresh(results.filter(disagrees));
  failures.push(...second.filter((result) => disagrees(result) && !repeatsOverride(result)));
  tally['one override twice in a name'] += second.filter(repeatsOverride).length;
  for (const { seed } of second.filter(repeatsOverride))
    console.log(`seed ${seed} has one override twice in a name`);
  tally['stale OVERRIDES in BitBake'] += second.filter((result) => !disagrees(result)).length;
  for (const { endless, lenient, refused } of results.filter((result) => !disagrees(result)))
    tally[
      endless
        ? 'endless in BitBake'
        : lenient
          ? 'fail in BitBake alone'
          : refused
            ? 'refused by both'
            : 'agree'
    ] += 1;
  console.log(
    Object.entries({ ...tally, disagree: failures.length })
      .map(([kind, number]) => `${number} ${kind}`)
      .join(', '),
  );
}
for (const { seed, lines, statements, differences } of await shrink(
  failures.slice(0, Number(options.show)),
)) {
  console.log(
    `\nseed ${seed}\n${[...lines, ...statements].map((line) => `    ${line}`).join('\n')}`,
  );
  for (const [key, wanted, got] of differences.slice(0, 3))
    console.log(`  ${key}: BitBake ${wanted}, Bakebox ${got}`);
}
process.exitCode = failures.length > 0 ? 1 : 0;
