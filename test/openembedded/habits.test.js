// What OpenEmbedded-Core's classes ask of the engine, in small layers of our own.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { dockerTest, executorTest } from '../support/engine.js';
import { Rig } from '../support/rig.js';

dockerTest(
  'an event handler can download and probe URLs, though it has no network itself',
  async (t) => {
    const server = http.createServer((request, response) =>
      response.writeHead(request.url === '/shim.txt' ? 200 : 404).end('shim'),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    t.teardown(() => server.close().closeAllConnections());
    const { port } = server.address();
    const rig = Rig.buildDirectory(
      t,
      {
        'conf/local.conf': 'INHERIT += "loader"\n',
        'meta/recipes/a.bb': '',
        'meta/classes/loader.bbclass': `addhandler load
load[eventmask] = "bb.event.BuildStarted"
python load() {
    import socket
    bb.plain('direct: %s' % (socket.socket().connect_ex(('127.0.0.1', ${port})) == 0))
    bb.fetch2.Fetch(['http://127.0.0.1:${port}/shim.txt;sha256sum=${createHash('sha256').update('shim').digest('hex')}'], d).download()
    mirrored = d.createCopy()
    mirrored.setVar('PREMIRRORS', 'file://.* http://127.0.0.1:${port}/PATH')
    for name in ('shim.txt', 'absent.txt'):
        try:
            bb.fetch2.Fetch(['file://' + name], mirrored).checkstatus()
            bb.plain(name + ' found')
        except bb.fetch2.FetchError:
            bb.plain(name + ' missed')
}
`,
      },
      { executor: 'docker' },
    );
    t.regex(
      (await rig.succeed('bitbake', 'a')).stdout,
      /direct: False\n[^]*shim.txt found\n[^]*absent.txt missed/,
    );
    t.is(rig.read('downloads/shim.txt'), 'shim');
  },
);

executorTest(
  'a task sees its dependencies in BB_TASKDEPDATA, and reports through the log FIFO',
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'meta/recipes/lib_1.0.bb':
        'PROVIDES = "virtual/lib"\ndo_stage() {\n    :\n}\naddtask stage\n',
      'meta/recipes/app_1.0.bb': `python do_list() {
    data = d.getVar('BB_TASKDEPDATA', False)
    own = next(entry for entry in data.values() if entry[0] == 'app')
    d.setVar('SEEN', ' '.join('%s/%s' % (data[dep].taskname, '+'.join(data[dep].provides)) for dep in own.deps))
    assert own.taskhash == d.getVar('BB_TASKHASH') and own.taskhash_deps == own.deps
    bb.build.exec_func('say', d)
}
say() {
    printf 'bbwarn %s\\0' "\${SEEN}" > \${T}/fifo.\${@os.getpid()}
}
addtask list before do_build
do_list[depends] = "lib:do_stage"
`,
    });
    t.regex(
      (await rig.succeed('build', 'app')).stderr,
      /WARNING: app:do_list: do_stage\/lib\+virtual\/lib/,
    );
  },
);

executorTest(
  'handlers hear of reachable stamps, of results that are about to be replaced, and of the queue',
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'conf/local.conf': 'INHERIT += "watch"\n',
      'meta/classes/watch.bbclass': `addhandler watch
watch[eventmask] = "bb.event.SanityCheck bb.event.ReachableStamps bb.event.StaleSetSceneTasks bb.runqueue.runQueueTaskStarted"
python watch() {
    if isinstance(e, bb.event.ReachableStamps):
        bb.plain('reachable %s' % sorted(os.path.relpath(stamp, d.getVar('TMPDIR')) for stamp in e.stamps.values()))
    elif isinstance(e, bb.event.StaleSetSceneTasks):
        bb.plain('stale %s' % [(bb.runqueue.taskname_from_tid(task), len(stamps)) for task, stamps in e.tasks.items()])
    else:
        bb.plain('%s %s' % (bb.event.getName(e), getattr(e, 'taskname', '')))
}
`,
      'meta/recipes/other_2.0.bb': '',
      'meta/recipes/a_1.0.bb':
        'do_stage() {\n    echo ${V}\n}\naddtask stage before ' +
        'do_build\ndo_stage_setscene() {\n    :\n}\naddtask stage_setscene\n',
    });
    const first = (await rig.succeed('build', 'a')).stdout;
    t.regex(
      first,
      /SanityCheck[^]*reachable \['stamps\/a\/1.0', 'stamps\/other\/2.0'\][^]*runQueueTaskStarted do_stage/,
    );
    t.notRegex(first, /stale/);
    rig.append('meta/recipes/a_1.0.bb', 'V = "2"\n');
    t.regex((await rig.succeed('build', 'a')).stdout, /stale \[\('do_stage', 1\)\]/);
  },
);

executorTest(
  'each recipe settles the names in BB_RECIPE_VIRTUAL_PROVIDERS for itself, and filters apply ' +
    'when a value is read',
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'conf/local.conf':
        'BB_RECIPE_VIRTUAL_PROVIDERS = "virtual/cc"\nPREFERRED_PROVIDER_virtual/cc = "gcc"\n',
      'meta/recipes/a.bb': `DEPENDS = "virtual/cc  zlib"
PREFERRED_PROVIDER_virtual/cc = "clang"
NAMES = "x"
python () {
    d.setVarFilter('NAMES', "val.upper()")
    d.appendVar('NAMES', ' y')
}
`,
    });
    const { stdout } = await rig.succeed('env', 'a');
    t.regex(stdout, /^DEPENDS="clang zlib"$/m);
    t.regex(stdout, /^NAMES="X Y"$/m);
  },
);

executorTest(
  'tasks see what BuildStarted handlers did to files but not to variables, and handlers see disk usage',
  async (t) => {
    const rig = Rig.buildDirectory(t, {
      'conf/local.conf':
        'INHERIT += "shim"\nBB_DISKMON_DIRS = "WARN,${TOPDIR},1K"\nBB_HEARTBEAT_EVENT = "0.05"\n',
      'meta/classes/shim.bbclass': `addhandler shim
shim[eventmask] = "bb.event.ConfigParsed bb.event.BuildStarted bb.event.MonitorDiskEvent"
python shim() {
    marker = d.expand('\${TOPDIR}/fetched')
    if isinstance(e, bb.event.BuildStarted):
        open(marker, 'w').close()
        d.setVar('PRIVATE', 'leaked')
    elif isinstance(e, bb.event.ConfigParsed):
        d.setVar('SHIM', str(os.path.exists(marker)))
    elif all(sample.total_bytes >= sample.free_bytes > 0 for sample in e.disk_usage.values()):
        open(d.expand('\${TOPDIR}/sampled-\${PRIVATE}'), 'w').close()
}
`,
      'meta/recipes/a.bb': `do_look() {
    until [ -e \${TOPDIR}/sampled-leaked ]; do sleep 0.05; done
    echo "\${SHIM} \${@d.getVar('PRIVATE')}" > \${TOPDIR}/out
}
addtask look before do_build
`,
    });
    await rig.succeed('build', 'a');
    t.is(rig.read('out'), 'True None\n');
  },
);

executorTest(
  "a task's process serves the next only while no Python can have changed it",
  async (t) => {
    const task = (
      name,
      after,
      text,
    ) => `do_${name}() {\n    echo ${name} $PPID ${text} >> \${TOPDIR}/out\n}
addtask ${name} ${after && `after do_${after}`} before do_build\n`;
    const rig = Rig.buildDirectory(t, {
      'conf/local.conf': 'BB_NUMBER_THREADS = "1"\n',
      'meta/recipes/a.bb':
        task('first', '', '') +
        task('second', 'first', '') +
        task(
          'spoil',
          'second',
          "${@d.getVar('BB_CURRENTTASK') and setattr(bb, 'left', 'state') or ''}",
        ) +
        task('last', 'spoil', "${@getattr(bb, 'left', 'clean')}"),
    });
    await rig.succeed('bitbake', 'a');
    const [first, second, spoil, last] = rig
      .read('out')
      .trim()
      .split('\n')
      .map((line) => line.split(' '));
    t.is(second[1], first[1]);
    t.not(last[1], spoil[1]);
    t.is(last[2], 'clean');
  },
);
