// Writes a wide synthetic project, whose build can be recorded for bench/swarm-model.mjs. Usage:
// node bench/swarm-project.mjs DIRECTORY [--recipes 200] Each recipe depends on up to three from
// earlier tiers. Its do_compile waits for a log-normal time, so many can run at once.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';

const TIERS = 5;
const SECONDS = { median: 10, sigma: 0.9, most: 60 };
const options = { recipes: { type: 'string', default: '200' } };
const {
  values,
  positionals: [directory],
} = parseArgs({ allowPositionals: true, options });
if (!directory) {
  console.error('usage: node bench/swarm-project.mjs DIRECTORY [--recipes 200]');
  process.exit(2);
}
const recipes = Number(values.recipes);
const tierSize = Math.ceil(recipes / TIERS);
let draws = 0;
/** Above 0 and below 1, and the same series every time. */
const random = () =>
  (createHash('sha256').update(String(draws++)).digest().readUInt32BE() + 0.5) / 2 ** 32;
const normal = () => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random());

fs.mkdirSync(path.join(directory, 'recipes'), { recursive: true });
fs.writeFileSync(
  path.join(directory, 'bakebox.yaml'),
  `version: 1\nlayers: [./recipes]\ntargets: [world]\nvars: { BB_NUMBER_THREADS: ${tierSize} }\n`,
);
for (let index = 0; index < recipes; index += 1) {
  const earlier = index - (index % tierSize);
  const depends = Array.from(
    { length: earlier && Math.ceil(3 * random()) },
    () => `r${Math.floor(earlier * random())}`,
  );
  const seconds = Math.min(SECONDS.most, SECONDS.median * Math.exp(SECONDS.sigma * normal()));
  fs.writeFileSync(
    path.join(directory, `recipes/r${index}.bb`),
    `DEPENDS = "${depends.join(' ')}"
do_compile() {
    sleep ${seconds.toFixed(1)}
}
do_install() {
    echo \${PN} > \${D}/\${PN}
}
`,
  );
}
