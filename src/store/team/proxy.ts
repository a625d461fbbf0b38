import net from 'node:net';
import { fail } from '../../common/diagnostic.js';
import type { Environment } from '../../common/paths.js';

export const unbracketed = (host: string): string => host.replace(/^\[|\]$/g, '');

function inSubnet(host: string, rule: string): boolean {
  const [, network = '', bits] = /^(.+)\/(\d+)$/.exec(rule) ?? [];
  const version = net.isIP(network);
  if (version === 0 || version !== net.isIP(host) || Number(bits) > (version === 4 ? 32 : 128))
    return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const subnet = new net.BlockList();
  subnet.addSubnet(network, Number(bits), family);
  return subnet.check(host, family);
}

function exempts(rule: string, url: URL): boolean {
  const host = unbracketed(url.hostname);
  if (rule === '*' || rule === host || inSubnet(host, rule)) return true;
  const [, name = '', port] = /^(?:\*?\.)?(.*?)(?::(\d+))?$/.exec(rule) ?? [];
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  return host === unbracketed(name) || host.endsWith(`.${name}`);
}

/** The proxy that the usual variables choose for an address. */
export function proxyFor(url: URL, env: Environment): string | undefined {
  const spelled = (name: string): string[] =>
    [name, name.toUpperCase()].filter((spelling) => env[spelling]);
  const [name] = [...spelled(`${url.protocol.slice(0, -1)}_proxy`), ...spelled('all_proxy')];
  const rules = (env['no_proxy'] || env['NO_PROXY'] || '')
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean);
  if (!name || rules.some((rule) => exempts(rule, url))) return undefined;
  const given = env[name] ?? '';
  const proxy = given.includes('://') ? given : `http://${given}`;
  if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return proxy;
  return fail(
    'team-cache-setting',
    `${name} is not the address of an HTTP proxy, the only kind that this connection can use`,
    {
      remedy: `Correct it, or add ${url.hostname} to no_proxy.`,
    },
  );
}
