import { gunzipSync } from 'node:zlib';

// The kinds of file that have named parts, so that a difference can be placed in one of them.

export interface Part {
  readonly name: string;
  readonly data: Buffer;
  /** What the file records about it. */
  readonly attributes: Readonly<Record<string, string>>;
}

export interface Opened {
  /** What one of its parts is called. */
  readonly noun: string;
  readonly parts: readonly Part[];
}

export const LARGEST_OPENED = 1 << 28;

const AR_HEADER_BYTES = 60;
const ELF_NO_BITS = 8;

const timeOf = (seconds: number): string =>
  new Date(seconds * 1000).toISOString().replace('.000', '');
const startsWith = (data: Buffer, magic: string, at = 0): boolean =>
  data.toString('latin1', at, at + magic.length) === magic;

function arMembers(data: Buffer): Part[] {
  const parts: Part[] = [];
  let longNames = '';
  for (let at = '!<arch>\n'.length; at + AR_HEADER_BYTES <= data.length;) {
    const field = (from: number, to: number): string =>
      data.toString('latin1', at + from, at + to).trim();
    const [written, size] = [field(0, 16), Number(field(48, 58))];
    if (!Number.isSafeInteger(size) || size < 0) break;
    const content = data.subarray(at + AR_HEADER_BYTES, at + AR_HEADER_BYTES + size);
    if (written === '//') longNames = content.toString('latin1');
    const long = /^\/\d+$/.test(written)
      ? longNames.slice(Number(written.slice(1))).split('/\n', 1)[0]
      : undefined;
    const name =
      long ?? { '/': '(symbol table)', '//': '(names)' }[written] ?? written.replace(/\/$/, '');
    const attributes = {
      time: timeOf(Number(field(16, 28))),
      owner: `${field(28, 34)}:${field(34, 40)}`,
      mode: field(40, 48),
    };
    parts.push({ name, data: content, attributes });
    at += AR_HEADER_BYTES + size + (size % 2);
  }
  return parts;
}

function elfSections(data: Buffer): Part[] {
  const [wide, little] = [data[4] === 2, data[5] === 1];
  const view = new DataView(data.buffer, data.byteOffset, data.length);
  const word = (at: number): number =>
    wide ? Number(view.getBigUint64(at, little)) : view.getUint32(at, little);
  const table = word(wide ? 0x28 : 0x20);
  const [size = 0, count = 0, namesAt = 0] = [0, 2, 4].map((at) =>
    view.getUint16((wide ? 0x3a : 0x2e) + at, little),
  );
  const sections = Array.from({ length: count }, (_, index) => {
    const header = table + index * size;
    const [start, length] = [word(header + (wide ? 24 : 16)), word(header + (wide ? 32 : 20))];
    const stored = view.getUint32(header + 4, little) !== ELF_NO_BITS;
    return {
      nameAt: view.getUint32(header, little),
      data: data.subarray(start, stored ? start + length : start),
    };
  });
  const names = sections[namesAt]?.data ?? Buffer.alloc(0);
  const parts = sections.slice(1).map(({ nameAt, data: content }) => ({
    name: names.toString('latin1', nameAt, names.indexOf(0, nameAt)),
    data: content,
    attributes: {},
  }));
  // A build id only sums up the other sections.
  return parts.sort(
    (a, b) => Number(a.name.includes('build-id')) - Number(b.name.includes('build-id')),
  );
}

async function tarMembers(data: Buffer): Promise<Part[]> {
  const extractor = (await import('tar-stream')).default.extract();
  const parts: Part[] = [];
  extractor.on('entry', ({ name, mtime, uid, gid, uname, gname, mode, linkname }, stream, next) => {
    const attributes = {
      time: timeOf(Number(mtime) / 1000),
      owner: `${uid}:${gid}${uname || gname ? ` (${uname}:${gname})` : ''}`,
      mode: mode?.toString(8) ?? '',
      'link target': linkname ?? '',
    };
    const blocks: Buffer[] = [];
    stream
      .on('error', next)
      .on('data', (block: Buffer) => blocks.push(block))
      .on('end', () => {
        parts.push({ name, attributes, data: Buffer.concat(blocks) });
        next();
      });
  });
  await new Promise((resolve, reject) =>
    extractor.on('finish', resolve).on('error', reject).end(data),
  );
  return parts;
}

function gzipContent(data: Buffer): Part[] {
  const attributes = { time: timeOf(data.readUInt32LE(4)) };
  return [
    { name: 'content', data: gunzipSync(data, { maxOutputLength: LARGEST_OPENED }), attributes },
  ];
}

/**
 * Undefined for any other kind of file, and for a damaged one, which is then compared as plain
 * bytes.
 */
export async function open(data: Buffer): Promise<Opened | undefined> {
  try {
    if (startsWith(data, '!<arch>\n')) return { noun: 'ar member', parts: arMembers(data) };
    if (startsWith(data, '\x7fELF')) return { noun: 'ELF section', parts: elfSections(data) };
    if (startsWith(data, '\x1f\x8b')) return { noun: 'gzip', parts: gzipContent(data) };
    return startsWith(data, 'ustar', 257)
      ? { noun: 'tar member', parts: await tarMembers(data) }
      : undefined;
  } catch {
    return undefined;
  }
}
