/*
 * What Bakebox and the courier say to each other. A frame is the lengths (u32) of its two parts, a
 * message in JSON, and any bytes. Paths are this machine's, with one character for each byte.
 * python/courier/wire.py is the other end.
 */
const HEADER = 8;
const NO_DATA = Buffer.alloc(0);

/** One mount's share of the files. */
export interface Scope {
  readonly root: string;
  /** Directories that other mounts hide, whose contents are left out. */
  readonly covered: readonly string[];
  /** A regular expression for paths that are left out altogether. */
  readonly unread: string;
}

export interface Attributes {
  readonly mode: number;
  /** In nanoseconds. */
  readonly mtime: string;
}

export type Change =
  | { readonly op: 'delete'; readonly path: string }
  | ({ readonly op: 'directory' | 'touch'; readonly path: string } & Attributes)
  | ({ readonly op: 'symlink'; readonly path: string; readonly target: string } & Attributes)
  /** Its content follows in `data` messages, of which the last is not `more`. */
  | ({ readonly op: 'file'; readonly path: string } & Attributes)
  | { readonly op: 'data'; readonly more: boolean }
  /**
   * A hard link to a file that the receiver should have. If it has not, it names `path` among the
   * `missed`.
   */
  | { readonly op: 'link'; readonly path: string; readonly to: string; readonly digest: string };

export type SocketMessage =
  | { readonly op: 'listen'; readonly name: string }
  | { readonly op: 'connect'; readonly name: string; readonly id: number }
  /** A message with no bytes marks the end. */
  | { readonly op: 'stream'; readonly id: number };

export type Message =
  | Change
  | SocketMessage
  /** Changes follow, and then `end`. */
  | { readonly op: 'push'; readonly scopes: readonly Scope[] }
  | { readonly op: 'pull'; readonly scopes: readonly Scope[]; readonly missed: readonly string[] }
  | { readonly op: 'end'; readonly missed: readonly string[] }
  | { readonly op: 'error'; readonly reason: string };

export type Frame<Kind = Message> = readonly [message: Kind, data?: Buffer];

export function encode([message, data = NO_DATA]: Frame): Buffer {
  const text = Buffer.from(JSON.stringify(message));
  const header = Buffer.alloc(HEADER);
  header.writeUInt32LE(text.length, 0);
  header.writeUInt32LE(data.length, 4);
  return Buffer.concat([header, text, data]);
}

/** Gives a function that takes a stream piece by piece. */
export function decoder(
  receive: (message: Message, data: Buffer) => void,
): (chunk: Buffer) => void {
  let chunks: Buffer[] = [];
  let [held, wanted] = [0, HEADER];
  return (chunk) => {
    chunks.push(chunk);
    held += chunk.length;
    if (held < wanted) return;
    let rest = Buffer.concat(chunks);
    for (;;) {
      const dataStart = rest.length < HEADER ? HEADER : HEADER + rest.readUInt32LE(0);
      wanted = rest.length < HEADER ? HEADER : dataStart + rest.readUInt32LE(4);
      if (rest.length < wanted) break;
      receive(
        JSON.parse(rest.toString('utf8', HEADER, dataStart)) as Message,
        rest.subarray(dataStart, wanted),
      );
      rest = rest.subarray(wanted);
    }
    [chunks, held] = [[rest], rest.length];
  };
}

export const toWirePath = (file: string): string => Buffer.from(file).toString('latin1');
export const bytesOf = (wirePath: string): Buffer => Buffer.from(wirePath, 'latin1');
