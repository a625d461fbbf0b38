import type { KeyObject } from 'node:crypto';
import { sha256, type Hash } from '../../common/hash.js';
import { FORMAT_VERSION } from '../manifest.js';
import { Damage, isHash } from '../objects.js';
import type { OutputRecord } from '../output-record.js';
import { isSignedBy, publicKeyOf, signText } from './keys.js';

type Claims = Pick<OutputRecord, 'key' | 'digest' | 'size' | 'recipe' | 'task' | 'durationMs'>;

/** A record as the team cache holds it, in JSON. */
interface SharedRecord extends Claims {
  readonly version: number;
  /** The SHA-256 of the statement, which shows damage where there is no signature. */
  readonly check: Hash;
  /** It is only shown, and is outside the statement so that older versions accept the record. */
  readonly earlierMs?: unknown;
  readonly signer?: string;
  readonly signature?: string;
}

/** What is hashed and signed. It includes the key, so a record is of no use under another. */
function statementOf({ key, digest, size, recipe, task, durationMs }: Claims): string {
  return JSON.stringify([
    'bakebox cache record',
    FORMAT_VERSION,
    key,
    digest,
    size,
    recipe,
    task,
    durationMs ?? null,
  ]);
}

function claimsOf({ key, digest, size, recipe, task, durationMs }: Claims): Claims {
  return { key, digest, size, recipe, task, ...(durationMs === undefined ? {} : { durationMs }) };
}

export function encodeRecord(record: OutputRecord, signingKey: KeyObject | undefined): string {
  const statement = statementOf(record);
  const signed = signingKey && {
    signer: publicKeyOf(signingKey),
    signature: signText(statement, signingKey),
  };
  const shared: SharedRecord = {
    version: FORMAT_VERSION,
    ...claimsOf(record),
    earlierMs: record.earlierMs,
    check: sha256(statement),
    ...signed,
  };
  return JSON.stringify(shared);
}

function parse(text: string): SharedRecord {
  try {
    const record: SharedRecord = JSON.parse(text);
    const { version, digest, size, recipe, task, durationMs = 0 } = record;
    const typed =
      [recipe, task].every((name) => typeof name === 'string') &&
      [size, durationMs].every(Number.isFinite);
    if (version === FORMAT_VERSION && isHash(digest) && typed) return record;
  } catch {
    // Reported below, like any other shape that we never write.
  }
  throw new Damage('is truncated or malformed');
}

function earlierOf({ earlierMs }: SharedRecord): Pick<OutputRecord, 'earlierMs'> {
  const entries = earlierMs instanceof Object ? Object.entries(earlierMs) : [];
  const valid = entries.filter(([, taken]) => Number.isFinite(taken) && taken >= 0);
  return valid.length > 0 ? { earlierMs: Object.fromEntries(valid) } : {};
}

/** Throws Damage unless it is intact, belongs under `key`, and has a true signature or none. */
export function decodeRecord(key: Hash, text: string): OutputRecord {
  const record = parse(text);
  const { signer, signature } = record;
  const statement = statementOf(record);
  if (record.check !== sha256(statement)) throw new Damage('was altered');
  if (record.key !== key) throw new Damage('belongs under another key');
  if (
    (signer ?? signature) !== undefined &&
    !isSignedBy(statement, signature ?? '', signer ?? '')
  ) {
    throw new Damage('does not match its signature');
  }
  return {
    ...claimsOf(record),
    ...earlierOf(record),
    usedAt: Date.now(),
    fromTeam: true,
    imported: signer ? { signer } : {},
  };
}
