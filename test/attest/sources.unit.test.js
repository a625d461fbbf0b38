import test from 'ava';
import { repositoryAt, sourcesOf, withoutCredentials } from '../../dist/tools/attest/sources.js';

const declared = (more) => ({
  protocol: '',
  host: 'example.org',
  module: '',
  version: '',
  revisions: [],
  checksums: {},
  ...more,
});

test('a URL keeps only the parts of its query that name a file', (t) => {
  t.is(
    withoutCredentials(
      'https://me:p@ss@example.org/a b.tar?id=7&key=hush&X-Amz-Signature=hush;sf=tgz#hush',
    ),
    'https://example.org/a%20b.tar?id=7&sf=tgz',
  );
  t.is(withoutCredentials('https://example.org/@scope/a?hush'), 'https://example.org/@scope/a');
});

test('repositories and registries are named as SPDX and purl name them', (t) => {
  const located = (more) => sourcesOf(declared(more)).map(({ location, purl }) => purl ?? location);
  t.deepEqual(
    located({ scheme: 'gitsm', protocol: 'https', path: '/a.git', revisions: ['1', '2'] }),
    ['git+https://example.org/a.git@1', 'git+https://example.org/a.git@2'],
  );
  t.deepEqual(located({ scheme: 'git', path: '/a', revisions: ['1'] }), ['git://example.org/a@1']);
  t.deepEqual(
    located({ scheme: 'svn', protocol: 'https', path: '/r', module: 'trunk', revisions: ['9'] }),
    ['svn+https://example.org/r/trunk@9'],
  );
  t.deepEqual(located({ scheme: 'crate', host: 'crates.io', path: '/glob/0.3.1' }), [
    'pkg:cargo/glob@0.3.1',
  ]);
  t.deepEqual(located({ scheme: 'npm', path: '/', module: '@a/b', version: '1.0.0' }), [
    'pkg:npm/%40a/b@1.0.0',
  ]);
  t.deepEqual(located({ scheme: 'gomod', path: '/x/y', version: 'v1.2.3' }), [
    'pkg:golang/example.org/x/y@v1.2.3',
  ]);
});

test("a layer's repository may be written in any of git's ways", (t) => {
  const urls = [
    'https://me:hush@example.org/a.git',
    'git@example.org:team/a',
    'git://example.org/a',
    '/srv/a',
  ];
  t.deepEqual(
    urls.map((url) => repositoryAt('a', url, '1').location),
    [
      'git+https://example.org/a.git@1',
      'git+ssh://example.org/team/a@1',
      'git://example.org/a@1',
      'git+file:///srv/a@1',
    ],
  );
});
