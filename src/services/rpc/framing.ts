// Over TCP and Unix sockets, BitBake reads lines of limited length, so a long message is sent in
// parts: an announcement, the parts, and an empty line.

const LONGEST_PART = 30_000;
const ANNOUNCEMENT = /^\{"chunk-stream": ?null\}$/;

const escaped = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** The lines that carry a message. */
export function linesOf(message: unknown): string[] {
  const text = JSON.stringify(message).replace(/[^\0-\x7f]/g, escaped);
  if (text.length <= LONGEST_PART) return [text];
  // The reader trims each line, so no part may end in a space.
  const parts = text.replaceAll(' ', escaped).match(new RegExp(`.{1,${LONGEST_PART}}`, 'g')) ?? [];
  return ['{"chunk-stream": null}', ...parts, ''];
}

/** Reads one message of at most `limit` characters. Throws a SyntaxError if it is not JSON. */
export async function readMessage(
  nextLine: () => Promise<string>,
  limit = Infinity,
): Promise<unknown> {
  const first = await nextLine();
  if (!ANNOUNCEMENT.test(first)) return JSON.parse(first);
  let text = '';
  for (let part = await nextLine(); part; part = await nextLine()) {
    text += part;
    if (text.length > limit) throw new Error('the message is too long');
  }
  return JSON.parse(text);
}
