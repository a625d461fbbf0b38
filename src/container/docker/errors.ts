import { BakeboxError, errorCode, messageOf } from '../../common/diagnostic.js';

const CONNECTION_CODES = ['ECONNREFUSED', 'ECONNRESET', 'EPIPE', 'ENOENT', 'ETIMEDOUT'];

/** The last is Podman's, which has made a folder in place of the file for /etc/passwd. */
const UNSEEN_FILES =
  /bind source path does not exist|mounts denied|invalid mount config|statfs |find user .* is a directory/iu;

const REMEDIES: readonly (readonly [RegExp, string])[] = [
  [
    /no space left|disk quota/iu,
    "Free some of the engine's storage, for example with `docker system prune`.",
  ],
  [
    UNSEEN_FILES,
    'The engine cannot see that path. With BAKEBOX_ENGINE_FILES=copied it is given copies.',
  ],
  [
    /unauthorized|authentication required|no basic auth|docker login|access denied/iu,
    "Check the image's name, and run `docker login` if its registry is private.",
  ],
  [
    /manifest unknown|(manifest for|resolve reference) .* not found|no match(ing| for platform in) manifest/iu,
    "Check the image's name and tag.",
  ],
  [
    /dial tcp|no such host|timeout exceeded|x509|proxyconnect/iu,
    "Check the image's name, and that the engine can reach its registry.",
  ],
  [
    /exec format error/iu,
    "The image is for another kind of processor. Use one built for the engine's.",
  ],
  [/no such image|image not known/iu, 'The image was removed meanwhile. Run the command again.'],
];

export const statusOf = (error: unknown): number | undefined =>
  (error as { statusCode?: number } | undefined)?.statusCode;

export const missesFiles = (error: unknown): boolean => UNSEEN_FILES.test(messageOf(error));

/** The engine's own words, without the HTTP wrapping that docker-modem adds. */
export function engineMessage(error: unknown): string {
  return messageOf(error)
    .replace(/^\(HTTP code \d+\) .*? - /u, '')
    .trim();
}

/** Describes a failed request. `action` completes "cannot …". */
export function engineError(action: string, error: unknown): BakeboxError {
  if (error instanceof BakeboxError) return error;
  if (CONNECTION_CODES.includes(errorCode(error) ?? '')) {
    return new BakeboxError({
      code: 'engine-lost',
      message: `cannot ${action}: the Docker engine stopped answering (${messageOf(error)})`,
      remedy: 'Check that the engine is running, and run the command again.',
    });
  }
  const reason = engineMessage(error);
  const remedy =
    REMEDIES.find(([pattern]) => pattern.test(reason))?.[1] ?? "The engine's own log may say more.";
  return new BakeboxError({ code: 'engine-error', message: `cannot ${action}: ${reason}`, remedy });
}
