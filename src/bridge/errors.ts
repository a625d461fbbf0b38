import {
  BakeboxError,
  diagnosticOf,
  formatDiagnostic,
  type Diagnostic,
} from '../common/diagnostic.js';
import { ExpansionError } from '../datastore/expansion.js';

/** `bb.parse.SkipRecipe`: the recipe does not apply to this configuration. */
export class SkipRecipe extends Error {}

/**
 * An exception as it is sent between TypeScript and Python. It may cross many times, and must
 * arrive unchanged.
 */
export type WireError =
  | { readonly kind: 'skip'; readonly text: string }
  | {
      readonly kind: 'error';
      readonly text: string;
      readonly diagnostic: Diagnostic;
      readonly chain?: readonly string[];
    };

export function fromWire(wire: WireError): Error {
  if (wire.kind === 'skip') return new SkipRecipe(wire.text);
  if (!wire.chain) return new BakeboxError(wire.diagnostic);
  const error = new ExpansionError(wire.diagnostic);
  error.chain.push(...wire.chain);
  return error;
}

export function toWire(error: unknown): WireError {
  if (error instanceof SkipRecipe) return { kind: 'skip', text: error.message };
  const explained = diagnosticOf(error);
  const text = formatDiagnostic(explained);
  return error instanceof ExpansionError
    ? { kind: 'error', text, diagnostic: error.diagnostic, chain: error.chain }
    : { kind: 'error', text, diagnostic: explained };
}
