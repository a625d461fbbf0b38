import test from 'ava';
import fc from 'fast-check';
import { BOX_HEIGHT, grouped, inColumns } from '../../dist/report/columns.js';
import { mermaid } from '../../dist/report/graph-formats.js';
import { graphSvg } from '../../dist/report/svg.js';

const graphs = fc.array(fc.array(fc.nat(), { maxLength: 4 }), { maxLength: 30 }).map((lists) =>
  lists.map((picks, at) => ({
    label: `r${at % 7}:do_${at}`,
    dependencies: at > 0 ? picks.map((pick) => pick % at) : [],
  })),
);

test('in columns, no boxes overlap and every node is to the right of what it needs', (t) => {
  const apart = (a, b) =>
    a.x + a.width < b.x || b.x + b.width < a.x || Math.abs(a.y - b.y) > BOX_HEIGHT;
  const noneOverlap = (boxes) =>
    boxes.every((box, at) => boxes.slice(0, at).every((other) => apart(box, other)));
  t.notThrows(() =>
    fc.assert(
      fc.property(graphs, (nodes) => {
        const boxes = inColumns(nodes);
        const withCycles = grouped(nodes, (label) => label.split(':')[0]);
        return (
          noneOverlap(boxes) &&
          nodes.every(({ dependencies }, at) =>
            dependencies.every((to) => boxes[to].x < boxes[at].x),
          ) &&
          noneOverlap(inColumns(withCycles)) &&
          withCycles.every((_, at) => at in inColumns(withCycles))
        );
      }),
    ),
  );
});

test('tasks merge into recipes, which come after those that they need', (t) => {
  const nodes = [['app:fetch'], ['lib:fetch'], ['lib:install', 1], ['app:compile', 0, 2]].map(
    ([label, ...dependencies]) => ({ label, dependencies }),
  );
  t.deepEqual(
    grouped(nodes, (label) => label.split(':')[0]),
    [
      { label: 'lib', dependencies: [] },
      { label: 'app', dependencies: [0] },
    ],
  );
});

test('a large graph and an empty one are drawn whole', async (t) => {
  const nodes = Array.from({ length: 5000 }, (_, at) => ({
    label: `r${at}:do_x`,
    dependencies: at > 0 ? [at >> 1] : [],
  }));
  const svg = await graphSvg(nodes, false);
  t.deepEqual([svg.match(/<text /g).length, svg.match(/^<path /gm).length], [5000, 4999]);
  t.notRegex(svg + (await graphSvg([], false)), /NaN|undefined|Infinity/);
});

test('Mermaid gets no markup, Markdown or directive from a name', (t) => {
  t.is(
    mermaid([
      { label: 'gtk+3:do_x', dependencies: [] },
      { label: '"]\n%%{<b>`_a fa:fa-x#1;', dependencies: [0] },
    ]),
    [
      'flowchart TD',
      '  n0["gtk+3:do_x"]',
      '  n1["#34;#93;#32;#37;#37;#123;#60;b#62;#96;#95;a#32;fa#58;fa-x#35;1#59;"]',
      '  n1 --> n0\n',
    ].join('\n'),
  );
});
