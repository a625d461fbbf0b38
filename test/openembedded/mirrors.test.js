// Look-ups in an sstate mirror, made from threads as OpenEmbedded's are.
import { once } from 'node:events';
import http from 'node:http';
import { dockerTest, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const THREADS = 4;
const OBJECTS = 24;

async function serve(t, respond) {
  const requests = [];
  const server = http.createServer((request, response) =>
    respond(request, response, requests.push(request.url)),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return { requests, url: `http://127.0.0.1:${server.address().port}` };
}

/**
 * Asks the mirrors for objects 0, 1, 2 and so on. Gives those that were found, and the warnings.
 */
async function lookUp(t, urls, { settings = '', executor } = {}) {
  const rig = Rig.buildDirectory(
    t,
    {
      'conf/local.conf': `INHERIT += "ask"\nPREMIRRORS = "${urls.map((url) => `file://.* ${url}/PATH`).join(' ')}"\n${settings}\n`,
      'meta/recipes/a.bb': '',
      'meta/classes/ask.bbclass': `addhandler ask
ask[eventmask] = "bb.event.BuildStarted"
python ask() {
    from concurrent.futures import ThreadPoolExecutor
    def exists(number):
        try:
            bb.fetch2.Fetch(['file://%d' % number], d.createCopy()).checkstatus()
            return True
        except bb.fetch2.FetchError:
            return False
    with ThreadPoolExecutor(${THREADS}) as threads:
        bb.plain('found %s' % [number for number, found in enumerate(threads.map(exists, range(${OBJECTS}))) if found])
}
`,
    },
    { executor },
  );
  const { output } = await rig.succeed('bitbake', 'a');
  return {
    found: JSON.parse(/found (\[.*\])/.exec(output)[1]),
    warnings: output.match(/^WARNING.*/gm) ?? [],
  };
}

const hasEven = (request, response) =>
  response.writeHead(request.url.slice(1) % 2 ? 404 : 200).end();
const EVEN = Array.from({ length: OBJECTS / 2 }, (_, index) => 2 * index);

dockerTest('each thread has a look-up under way, and gets its own answer', async (t) => {
  // Nothing is answered until every thread has asked.
  const held = [];
  const { url } = await serve(t, (request, response, count) => {
    held.unshift([request, response]);
    if (count >= THREADS) for (const exchange of held.splice(0)) hasEven(...exchange);
  });
  t.deepEqual(await lookUp(t, [url], { executor: 'docker' }), { found: EVEN, warnings: [] });
});

const AILMENTS = {
  'answers 503': [(request, response) => response.writeHead(503).end(), /503/],
  'wants a login': [(request, response) => response.writeHead(401).end(), /401.*netrc/],
  'hangs up': [(request) => request.socket.destroy(), /connection was cut/],
  'stays silent': [() => {}, /stayed silent/],
};

for (const [ailment, [respond, reason]] of Object.entries(AILMENTS)) {
  executorTest(
    `a mirror that ${ailment} is given up with one warning, and the next one serves`,
    async (t) => {
      const [sick, well] = [await serve(t, respond), await serve(t, hasEven)];
      const { found, warnings } = await lookUp(t, [sick.url, well.url], {
        settings: 'BAKEBOX_FETCH_TIMEOUT = "3"',
      });
      t.deepEqual(found, EVEN);
      t.is(warnings.length, 1);
      t.true(warnings[0].includes(`the mirror ${sick.url} is failing`));
      t.regex(warnings[0], reason);
      t.true(new Set(sick.requests).size <= THREADS + 2, sick.requests.join(' '));
    },
  );
}

executorTest('a look-up that fails once is tried again', async (t) => {
  const seen = new Set();
  const { url } = await serve(t, (request, response) => {
    if (seen.has(request.url)) hasEven(request, response);
    else response.writeHead(502).end();
    seen.add(request.url);
  });
  t.deepEqual(await lookUp(t, [url]), { found: EVEN, warnings: [] });
});
