import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import { listen, writeArchive } from '../layer/support.js';
import { executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';
import { checkProvenance, checkSpdx, hash } from './support.js';

const installing = (name) => `do_install() {\n    echo ${name} > \${D}/${name}.txt\n}\n`;

function commitRepository(directory) {
  const git = (...args) =>
    execFileSync('git', [
      '-C',
      directory,
      '-c',
      'user.name=t',
      '-c',
      'user.email=t@example.org',
      ...args,
    ])
      .toString()
      .trim();
  fs.mkdirSync(directory);
  git('init', '-q', '-b', 'main');
  git('commit', '-q', '--allow-empty', '-m', 'first');
  return git('rev-parse', 'HEAD');
}

executorTest.withPrograms('git')(
  'the documents name all that went in, and are the same for a restored build',
  async (t) => {
    const rig = Rig.project(
      t,
      {},
      {
        env: {
          BB_ENV_PASSTHROUGH_ADDITIONS: 'TOKEN',
          TOKEN: 'hush',
          BAKEBOX_PROVENANCE_BUILDER: 'https://ci:hush@example.org/ci',
          BAKEBOX_PROVENANCE_INVOCATION: 'run-7',
          BAKEBOX_SBOM_NAMESPACE: 'https://example.org/spdx/',
        },
      },
    );
    const archive = writeArchive(rig, '../lib.tar.gz', { 'lib/a': 'a' });
    const server = http.createServer((request, response) => response.end(archive));
    const address = `127.0.0.1:${await listen(t, server)}`;
    const commit = commitRepository(`${rig.top}/upstream`);
    rig.write({
      'bakebox.yaml':
        'version: 1\nlayers: [./recipes]\ntargets: [app, lib]\nvars: { BAKEBOX_SBOM_SUPPLIER: Example }\n',
      'recipes/files/note.txt': 'note\n',
      'recipes/lib_2.1.bb': `LICENSE = "GPLv2+ | CLOSED"
SRC_URI = "http://me:hush@${address}/lib.tar.gz?key=\${TOKEN};downloadfilename=lib.tar.gz"
SRC_URI[sha256sum] = "${hash('sha256', archive)}"
RDEPENDS:\${PN} = "tables"
${installing('lib')}`,
      'recipes/data.bb': `RPROVIDES:\${PN} = "tables"\n${installing('data')}`,
      'recipes/app.bb': `LICENSE = "MIT"
SRC_URI = "git://${rig.top}/upstream;protocol=file;branch=main file://note.txt"
SRCREV = "\${AUTOREV}"
DEPENDS = "lib"
${installing('app')}do_deploy() {\n    echo out > \${DEPLOYDIR}/app.bin\n}\n`,
    });
    const sbom = (await rig.succeed('sbom', 'app')).stdout;
    const provenance = (await rig.succeed('provenance', 'app')).stdout;
    t.notRegex(sbom + provenance, /hush|\/project\//);

    const document = JSON.parse(sbom);
    const relationships = checkSpdx(t, document);
    t.deepEqual(
      [
        'app-1.0 DESCRIBES app',
        'lib BUILD_DEPENDENCY_OF app',
        'data RUNTIME_DEPENDENCY_OF lib',
        'lib GENERATED_FROM lib.tar.gz',
        'app GENERATED_FROM upstream',
        'app GENERATED_FROM ./recipes/files/note.txt',
        'app GENERATED_FROM ./recipes/app.bb',
        'app CONTAINS ./app.txt',
        'app CONTAINS ./deploy/app/app.bin',
        'data CONTAINS ./data.txt',
      ].filter((wanted) => !relationships.includes(wanted)),
      [],
    );
    t.false(relationships.includes('app DEPENDS_ON data'));
    t.regex(document.documentNamespace, /^https:\/\/example\.org\/spdx\/app-1\.0-\w{32}$/);
    const named = (list, wanted) => list.find(({ name }) => name === wanted);
    t.like(named(document.packages, 'lib'), {
      versionInfo: '2.1',
      licenseDeclared: 'GPL-2.0-or-later OR LicenseRef-CLOSED',
      supplier: 'Organization: Example',
    });
    t.like(named(document.packages, 'lib.tar.gz'), {
      downloadLocation: `http://${address}/lib.tar.gz`,
      checksums: [{ algorithm: 'SHA256', checksumValue: hash('sha256', archive) }],
    });
    t.is(named(document.packages, 'upstream').versionInfo, commit);

    const statement = JSON.parse(provenance);
    checkProvenance(t, statement);
    t.deepEqual(
      statement.subject.map(({ name, digest }) => [name, digest.sha256]),
      [
        ['app.txt', hash('sha256', 'app\n')],
        ['deploy/app/app.bin', hash('sha256', 'out\n')],
      ],
    );
    const { resolvedDependencies, externalParameters } = statement.predicate.buildDefinition;
    t.deepEqual(externalParameters, { target: 'app', task: 'do_build', environment: ['TOKEN'] });
    t.deepEqual(named(resolvedDependencies, 'upstream').digest, { gitCommit: commit });
    t.deepEqual(named(resolvedDependencies, 'recipes/files/note.txt').digest, {
      sha256: hash('sha256', 'note\n'),
    });
    t.like(statement.predicate.runDetails, {
      builder: { id: 'https://example.org/ci' },
      metadata: { invocationId: 'run-7' },
    });

    // Another checkout, which has neither the downloads nor their server.
    server.close();
    for (const name of ['build', `${rig.cache}/downloads`]) rig.remove(name);
    fs.renameSync(rig.root, (rig.root = `${rig.top}/elsewhere`));
    const restored = await rig.succeed('sbom', '--directory', 'release');
    t.notRegex(restored.stderr, /\d ran/);
    t.is(rig.read('release/app.spdx.json'), sbom);
    t.is(JSON.parse(rig.read('release/lib.spdx.json')).name, 'lib-2.1');
    await rig.succeed('provenance', 'app', '-o', 'app.json');
    t.is(rig.read('app.json'), provenance);
  },
);
