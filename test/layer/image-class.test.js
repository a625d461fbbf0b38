import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { connectEngine } from '../../dist/container/docker/engine.js';
import { checkSpdx, hash } from '../attest/support.js';
import { dockerTest, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

const installing = (commands) => `do_install() {\n    cd \${D}\n    ${commands}\n}\n`;

/** Each task costs time, and these would have nothing to do. */
const FEW_TASKS = {
  'build/conf/local.conf': ['fetch', 'patch', 'configure', 'compile']
    .map((task) => `do_${task}[noexec] = "1"\n`)
    .join(''),
};

const RECIPES = {
  ...FEW_TASKS,
  'recipes/libgreet.bb': installing(`mkdir -p usr/lib; echo 'const char *greeting = "hello";' |
        \${CC} -shared -fPIC -Wl,-soname,libgreet.so.1 -x c - -o usr/lib/libgreet.so.1`),
  'recipes/headers.bb': installing('touch only-for-building'),
  'recipes/files/app.c': `#include <stdio.h>
#include <stdlib.h>
extern const char *greeting;
int main(int count, char **words) { return !printf("%s %s %s\\n", greeting, words[1], getenv("MOOD")); }\n`,
  'recipes/app.bb': `SRC_URI = "file://app.c"\nDEPENDS = "libgreet headers"\nRDEPENDS:\${PN} = "tables"
${installing('mkdir -p usr/bin; ${CC} ${S}/app.c -l:libgreet.so.1 -o usr/bin/app')}`,
  'recipes/data.bb': `RPROVIDES:\${PN} = "tables"\nRDEPENDS:\${PN} = "app"
${installing('mkdir -m 700 etc; echo a > etc/a; ln etc/a etc/b; ln etc/a etc/c; ln -s /etc/b etc/link')}`,
};

const member = (archive, name) =>
  execFileSync('tar', ['-xOf', archive, name], { maxBuffer: Infinity });

async function loadAndRun(t, archive, tag) {
  const docker = await (await connectEngine(process.env)).client();
  await text(await docker.loadImage(fs.createReadStream(archive)));
  t.teardown(() => docker.getImage(tag).remove());
  const output = new PassThrough();
  const printed = text(output);
  const [, container] = await docker.run(tag, undefined, output, {
    NetworkDisabled: true,
    HostConfig: { NetworkMode: 'none' },
  });
  await container.remove();
  return { printed: (await printed).trim(), config: (await docker.getImage(tag).inspect()).Config };
}

dockerTest(
  'an image holds what its programs need at run time, and Docker loads and runs it',
  async (t) => {
    const tag = `bakebox-test-${randomBytes(4).toString('hex')}:1`;
    const rig = Rig.project(
      t,
      {
        ...RECIPES,
        'recipes/box.bb': `inherit image
IMAGE_INSTALL = "app"
IMAGE_EXCLUDE = "/etc/a"
IMAGE_TAG = "${tag}"
IMAGE_ENTRYPOINT = "app"
IMAGE_CMD = "'big world'"
IMAGE_ENV = "MOOD=glad"
IMAGE_LABELS = "'org.example.note=two words'"
IMAGE_PORTS = "80 53/udp"
IMAGE_USER = "1000"
IMAGE_WORKDIR = "/tmp"\n`,
      },
      { executor: 'docker' },
    );
    const relationships = checkSpdx(t, JSON.parse((await rig.succeed('sbom', 'box')).stdout));
    t.deepEqual(
      relationships
        .filter((each) => /^box CONTAINS \w/.test(each))
        .map((each) => each.split(' ')[2]),
      ['app', 'data', 'libgreet', 'libc6'],
    );
    t.true(relationships.includes('default BUILD_TOOL_OF app'));

    const [rootfs, image] = ['rootfs', 'oci'].map((kind) =>
      rig.path(`build/tmp/deploy/images/box/box.${kind}.tar`),
    );
    const listing = execFileSync('tar', ['-tvf', rootfs, '--utc']).toString().trim().split('\n');
    t.deepEqual(
      listing.filter(
        (line) => !/ 0\/0 .* 2000-01-01 00:00 /.test(line) || line.includes('only-for-building'),
      ),
      [],
    );
    t.deepEqual(
      listing.filter((line) => line.includes(' etc/')).map((line) => line.replace(/ .*00:00/, '')),
      [
        'drwx------ etc/',
        '-rw-r--r-- etc/b',
        'hrw-r--r-- etc/c link to etc/b',
        'lrwxrwxrwx etc/link -> /etc/b',
      ],
    );

    const blob = ({ digest, size }) => {
      const data = member(image, `blobs/${digest.replace(':', '/')}`);
      t.deepEqual([`sha256:${hash('sha256', data)}`, data.length], [digest, size]);
      return data;
    };
    const {
      config,
      layers: [layer],
    } = JSON.parse(blob(JSON.parse(member(image, 'index.json')).manifests[0]));
    t.true(blob(layer).equals(fs.readFileSync(rootfs)));
    t.deepEqual(JSON.parse(blob(config)).rootfs.diff_ids, [layer.digest]);

    t.like(await loadAndRun(t, image, tag), {
      printed: 'hello big world glad',
      config: {
        User: '1000',
        WorkingDir: '/tmp',
        ExposedPorts: { '53/udp': {} },
        Labels: { 'org.example.note': 'two words' },
      },
    });
  },
);

executorTest('an image that could not work is refused, with the reason', async (t) => {
  const faults = {
    clash: [
      `IMAGE_INSTALL = "one"\n${installing('echo 2 > tool')}`,
      /clash and one both ship \/tool, as a file and a file/,
    ],
    absent: [
      'IMAGE_ENTRYPOINT = "nothing"',
      /IMAGE_ENTRYPOINT runs nothing, which is not an executable file/,
    ],
    script: [
      'IMAGE_INSTALL = "one"\nIMAGE_CMD = "/tool"',
      /a script for \/bin\/sh, which is not in the image/,
    ],
    bare: [
      'IMAGE_SYSTEM_LIBRARIES = "0"\nIMAGE_SYSTEM_FILES = "/bin/sh"\nIMAGE_CMD = "sh"',
      /sh, which is loaded by \/lib\S+, which is not/,
    ],
  };
  const rig = Rig.project(t, {
    ...FEW_TASKS,
    'recipes/one.bb': installing("echo '#!/bin/sh' > tool; chmod +x tool"),
  });
  for (const [name, [lines]] of Object.entries(faults))
    rig.write({ [`recipes/${name}.bb`]: `inherit image\n${lines}\n` });
  const { task } = await rig.build('-k', ...Object.keys(faults));
  for (const [name, [, message]] of Object.entries(faults))
    t.regex(task(`${name}:do_image`).error.message, message);
});
