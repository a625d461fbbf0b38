import test from 'ava';
import { demandsOf, readSettings } from '../../dist/swarm/settings.js';
import { graphOf } from './tasks.js';

const ORIGIN = { file: '/project/bakebox.yaml', line: 4 };

const configured = (settings, env = {}) => ({
  main: {
    settings,
    origins: Object.fromEntries(Object.keys(settings).map((name) => [name, ORIGIN])),
  },
  request: { env },
  setting: (name) => env[name] ?? settings[name],
});
const demands = (recipe, ...sources) =>
  demandsOf(graphOf({ app: recipe }).tasks, configured(...sources));
const refusal = (t, work) => t.throws(work).diagnostic;

test("a job reserves one processor and its tasks' memory limit, unless told otherwise", (t) => {
  t.deepEqual(demands({}, {}), { constraints: [], cpus: 1, memory: 0 });
  t.is(demands({ do_compile: { limits: { memory: 4096 } } }, {}).memory, 4096);
  const settings = { BAKEBOX_SWARM_CPUS: '2', BAKEBOX_SWARM_MEMORY: '1K' };
  const env = { BAKEBOX_SWARM_CPUS: '4' };
  t.like(demands({ swarm: { cpus: '2', memory: '1K' } }, settings, env), { cpus: 4, memory: 1024 });
  t.like(demands({ swarm: { cpus: '0.5', memory: '2K' } }, settings, env), {
    cpus: 0.5,
    memory: 2048,
  });
});

test("a recipe's constraints add to the project's", (t) => {
  const settings = { BAKEBOX_SWARM_CONSTRAINTS: 'node.role!=manager' };
  const { constraints } = demands({ swarm: { constraints: 'node.labels.gpu == yes' } }, settings);
  t.deepEqual(constraints, ['node.role!=manager', 'node.labels.gpu==yes']);
});

test('a bad value is refused where it was written', (t) => {
  t.like(
    refusal(t, () => demands({ swarm: { constraints: 'gpu=yes' } }, {})),
    { position: { file: '/layer/app.bb' } },
  );
  t.like(
    refusal(t, () => demands({}, { BAKEBOX_SWARM_CPUS: '0' })),
    { message: 'BAKEBOX_SWARM_CPUS is "0"', position: ORIGIN },
  );
  t.like(
    refusal(t, () => readSettings(configured({ BAKEBOX_SWARM_REGISTRY: 'https://x.example' }))),
    { position: ORIGIN },
  );
  t.regex(refusal(t, () => readSettings(configured({}))).remedy, /BAKEBOX_SWARM_REGISTRY/);
});

test('a misspelt setting gets a warning', (t) => {
  const warnings = [];
  const env = { BAKEBOX_SWARM_REGISTRY: 'registry.example.com:5000/team/', BAKEBOX_SWARM_CPU: '2' };
  t.is(
    readSettings(configured({}, env), (warning) => warnings.push(warning.remedy)).registry,
    'registry.example.com:5000/team',
  );
  t.deepEqual(warnings, ['Did you mean BAKEBOX_SWARM_CPUS?']);
});
