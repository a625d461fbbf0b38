// A real Swarm on one machine, for the tests and the benchmark. It needs root. Each engine has
// namespaces of its own, so the machine's networking is left alone, and the workers cannot see its
// /tmp. The registry, the team cache and the client share the manager's network.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import Docker from 'dockerode';
import { importSmallImage } from './small-image.js';

export const PROGRAMS = [
  'dockerd',
  'docker-registry',
  'nginx',
  'ip',
  'unshare',
  'nsenter',
  'setpriv',
  'busybox',
];
export const TOKEN = 'token-of-the-team';
const HUB = '10.77.0.1';
const REGISTRY = `${HUB}:5000`;
const LOGIN = 'tester:open:sesame';
const PASSWORD_HASH = '$2y$04$abcdefghijklmnopqrstuu2GbQLdjwBFdH8CcOE866nGziodmvO8K';
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;
const PATIENCE_MS = 300_000;

const run = ([program, ...args]) => promisify(execFile)(program, args, { env: { PATH } });

/** Gives the first truthy result. A throw counts as "not yet". */
export async function eventually(what, probe) {
  let problem = '';
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await setTimeout(200)) {
    try {
      const result = await probe();
      if (result) return result;
    } catch (error) {
      problem = error.message;
    }
  }
  throw new Error(`gave up waiting for ${what} ${problem}`);
}

/** A process that cannot outlive this one. */
function daemon(command, log) {
  const output = fs.openSync(log, 'a');
  const child = spawn('setpriv', ['--pdeathsig', 'KILL', ...command], {
    env: { PATH },
    stdio: ['ignore', output, output],
  });
  fs.closeSync(output);
  const exited = once(child, 'exit');
  return { pid: child.pid, exited, kill: () => (child.kill('SIGKILL'), exited) };
}

/** When its first process ends, so do all that it started. */
const contained = (...command) => [
  'unshare',
  '--pid',
  '--fork',
  '--kill-child',
  '--mount-proc',
  ...command,
];

const ENGINE_SCRIPT = `
  echo "$1" > /proc/sys/kernel/hostname
  mount -t tmpfs tmpfs /run && mkdir /run/node && mount --bind "$2" /run/node || exit
  [ "$1" = node1 ] || mount -t tmpfs tmpfs "$3"
  dockerd --config-file /run/node/daemon.json --host unix:///run/docker.sock --host unix:///run/node/docker.sock \
    --data-root /run/node/data --bridge=none --iptables=false --ip-forward=false --ip-masq=false &
  wait`;

class Node {
  constructor(directory, number) {
    this.name = `node${number}`;
    this.address = `10.77.0.${number}`;
    this.directory = path.join(directory, this.name);
    this.socket = path.join(this.directory, 'docker.sock');
    this.docker = new Docker({ socketPath: this.socket });
    fs.mkdirSync(this.directory);
    fs.writeFileSync(
      path.join(this.directory, 'daemon.json'),
      JSON.stringify({
        'insecure-registries': [REGISTRY],
        'exec-opts': ['native.cgroupdriver=cgroupfs'],
        'cgroup-parent': `/${path.basename(directory)}`,
      }),
    );
    this.network = daemon(['unshare', '--net', 'sleep', 'infinity'], `${this.directory}.log`);
    /** Put before a command, to run it on this node's network. */
    this.enter = ['nsenter', `--net=/proc/${this.network.pid}/ns/net`];
  }

  async ip(...commands) {
    await eventually(
      'a network namespace',
      () =>
        fs.readlinkSync(`/proc/${this.network.pid}/ns/net`) !==
        fs.readlinkSync('/proc/self/ns/net'),
    );
    for (const command of commands) await run([...this.enter, 'ip', ...command.split(' ')]);
  }

  async powerOn() {
    const command = contained(
      '--uts',
      'sh',
      '-c',
      ENGINE_SCRIPT,
      'sh',
      this.name,
      this.directory,
      os.tmpdir(),
    );
    this.engine = daemon([...this.enter, ...command], `${this.directory}.log`);
    await eventually(`the engine of ${this.name}`, () => this.docker.ping());
  }

  /** The engine and all of its containers end at once, with no word to the manager. */
  async powerOff() {
    await this.engine?.kill();
    await eventually(`${this.name} to fall silent`, () =>
      this.docker.ping().then(
        () => false,
        () => true,
      ),
    );
  }
}

const nginxConfiguration = (directory) => `
  daemon off; master_process off; user root; pid ${directory}/nginx.pid; error_log stderr;
  events {}
  http {
    access_log off;
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${directory}/nginx;`).join(' ')}
    server {
      listen ${HUB}:8080;
      root ${directory}/team-cache;
      dav_methods PUT; create_full_put_path on; client_max_body_size 0;
      if ($http_authorization != "Bearer ${TOKEN}") { return 401; }
    }
  }`;

/**
 * An engine that is killed leaves its containers' control groups behind. Version 1 has a tree for
 * each controller.
 */
async function removeControlGroups(name) {
  const top = '/sys/fs/cgroup';
  const groups = ['', ...fs.readdirSync(top)]
    .map((controller) => path.join(top, controller, name))
    .filter(fs.existsSync);
  if (groups.length > 0)
    await run(['find', ...groups, '-depth', '-type', 'd', '-delete']).catch(() => undefined);
}

export class Cluster {
  directory = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'bakebox-swarm-')));
  #servers = [];

  /** Every node has the label `name`, and room for one job. */
  static async start(size) {
    const cluster = new Cluster();
    cluster.nodes = Array.from(
      { length: size },
      (_, index) => new Node(cluster.directory, index + 1),
    );
    try {
      await cluster.#wire();
      await Promise.all([cluster.#serve(), ...cluster.nodes.map((node) => node.powerOn())]);
      [cluster.image] = await Promise.all([importSmallImage(cluster.docker), cluster.#join()]);
    } catch (error) {
      await cluster.stop();
      throw error;
    }
    return cluster;
  }

  get manager() {
    return this.nodes[0];
  }

  get docker() {
    return this.manager.docker;
  }

  /** What a client needs. It must run under `manager.enter`. */
  get env() {
    return {
      DOCKER_HOST: `unix://${this.manager.socket}`,
      DOCKER_CONFIG: this.directory,
      BAKEBOX_IMAGE: this.image,
      BAKEBOX_TEAM_CACHE: `http://${HUB}:8080/`,
      BAKEBOX_TEAM_CACHE_TOKEN: TOKEN,
      BAKEBOX_TEAM_CACHE_MODE: 'write',
      BAKEBOX_SWARM_REGISTRY: `${REGISTRY}/bakebox`,
      BAKEBOX_SWARM_CPUS: String(os.availableParallelism()),
    };
  }

  async #wire() {
    const [manager, ...workers] = this.nodes;
    await manager.ip(
      'link set lo up',
      'link add hub type bridge',
      `address add ${HUB}/24 dev hub`,
      'link set hub up',
    );
    for (const worker of workers) {
      await worker.ip('link set lo up');
      await manager.ip(
        `link add ${worker.name} type veth peer name eth0 netns ${worker.network.pid}`,
        `link set ${worker.name} master hub up`,
      );
      await worker.ip(`address add ${worker.address}/24 dev eth0`, 'link set eth0 up');
    }
  }

  async #serve() {
    const file = (name, text) => {
      fs.writeFileSync(path.join(this.directory, name), text);
      return path.join(this.directory, name);
    };
    file(
      'config.json',
      JSON.stringify({ auths: { [REGISTRY]: { auth: Buffer.from(LOGIN).toString('base64') } } }),
    );
    const registry = file(
      'registry.yml',
      JSON.stringify({
        version: '0.1',
        http: { addr: REGISTRY },
        log: { level: 'error' },
        storage: { filesystem: { rootdirectory: path.join(this.directory, 'registry') } },
        auth: { htpasswd: { realm: 'test', path: file('htpasswd', `tester:${PASSWORD_HASH}\n`) } },
      }),
    );
    const nginx = file('nginx.conf', nginxConfiguration(this.directory));
    this.#servers = [
      ['docker-registry', 'serve', registry],
      ['nginx', '-e', 'stderr', '-c', nginx],
    ].map((command) =>
      daemon([...this.manager.enter, ...command], path.join(this.directory, 'servers.log')),
    );
    await eventually('the servers', async () => {
      const { stdout } = await run([...this.manager.enter, 'ss', '-Hltn']);
      return stdout.includes(REGISTRY) && stdout.includes(`${HUB}:8080`);
    });
  }

  async #join() {
    const listen = ({ address }) => ({ ListenAddr: `${address}:2377`, AdvertiseAddr: address });
    // A short heartbeat has the manager notice a dead node sooner.
    await this.docker.swarmInit({
      ...listen(this.manager),
      Spec: { Dispatcher: { HeartbeatPeriod: 2e9 } },
    });
    const { JoinTokens } = await this.docker.swarmInspect();
    for (const node of this.nodes.slice(1))
      await node.docker.swarmJoin({
        ...listen(node),
        RemoteAddrs: [`${HUB}:2377`],
        JoinToken: JoinTokens.Worker,
      });
    await this.ready();
    for (const { name } of this.nodes) await this.change(name, { Labels: { name } });
  }

  ready() {
    return eventually(
      'the nodes',
      async () =>
        (await this.docker.listNodes()).filter(({ Status }) => Status.State === 'ready').length ===
        this.nodes.length,
    );
  }

  /** Changes a node's labels or availability. */
  change(name, changes) {
    return eventually(`a change to ${name}`, async () => {
      const { ID, Spec, Version } = (await this.docker.listNodes()).find(
        ({ Description }) => Description.Hostname === name,
      );
      await this.docker.getNode(ID).update({ version: Version.Index, ...Spec, ...changes });
      return true;
    });
  }

  async stop() {
    await Promise.all(this.nodes.map((node) => node.powerOff()));
    await Promise.all(
      [...this.#servers, ...this.nodes.map((node) => node.network)].map((each) => each.kill()),
    );
    fs.rmSync(this.directory, { recursive: true, force: true, maxRetries: 10 });
    await removeControlGroups(path.basename(this.directory));
  }
}
