import { diagnosticOf, formatPosition } from '../../common/diagnostic.js';

export type Check =
  | 'project'
  | 'release'
  | 'engine'
  | 'api-version'
  | 'clock'
  | 'image'
  | 'files'
  | 'ownership'
  | 'case-sensitivity'
  | 'disk'
  | 'user-namespaces';

/** An `error` stops builds. With a `warning` they work, but not as well as they could. */
export type Trouble = 'warning' | 'error';

export type Finding =
  | { readonly check: Check; readonly status: 'ok'; readonly message: string }
  | {
      readonly check: Check;
      readonly status: Trouble | 'skipped';
      readonly message: string;
      readonly remedy: string;
    };

export const fine = (check: Check, message: string): Finding => ({ check, status: 'ok', message });

export function findingOf(check: Check, status: Trouble | 'skipped', error: unknown): Finding {
  const {
    message,
    position,
    remedy = 'Correct that, and run `bakebox doctor` again.',
  } = diagnosticOf(error);
  return {
    check,
    status,
    message: position ? `${formatPosition(position)}: ${message}` : message,
    remedy,
  };
}

/** A check that cannot be made is a finding too. */
export async function attempt(
  check: Check,
  status: Trouble,
  work: () => Promise<Finding[]>,
): Promise<Finding[]> {
  try {
    return await work();
  } catch (error) {
    return [findingOf(check, status, error)];
  }
}
