import fs from 'node:fs';
import path from 'node:path';
import tls from 'node:tls';
import type { Environment } from './paths.js';

export const CA_VARIABLES = [
  'SSL_CERT_FILE',
  'CURL_CA_BUNDLE',
  'GIT_SSL_CAINFO',
  'REQUESTS_CA_BUNDLE',
  'NODE_EXTRA_CA_CERTS',
];
/** Where distributions keep the certificate authorities that an administrator has added. */
const LOCAL_CA_DIRECTORIES = [
  '/usr/local/share/ca-certificates',
  '/etc/pki/ca-trust/source/anchors',
  '/etc/ca-certificates/trust-source/anchors',
];

/** Empty for a file that is absent or unreadable. */
export function readIfAny(file: string | undefined): string {
  try {
    return file ? fs.readFileSync(file, 'utf8') : '';
  } catch {
    return '';
  }
}

export function filesIn(directory: string): string[] {
  try {
    return fs
      .readdirSync(directory, { recursive: true, encoding: 'utf8' })
      .sort()
      .map((name) => path.join(directory, name));
  } catch {
    return [];
  }
}

export function certificatesIn(text: string): string[] {
  return text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/gu) ?? [];
}

/**
 * The certificates that the user or an administrator has added, and the public ones. Undefined if
 * none were added.
 */
export function trustedAuthorities(
  env: Environment,
  further: readonly string[] = [],
): string[] | undefined {
  const directories = [...(env['SSL_CERT_DIR']?.split(':') ?? []), ...LOCAL_CA_DIRECTORIES];
  const files = [...CA_VARIABLES.map((name) => env[name]), ...directories.flatMap(filesIn)];
  const custom = [...further, ...certificatesIn(files.map(readIfAny).join('\n'))];
  return custom.length > 0 ? [...new Set([...custom, ...tls.rootCertificates])] : undefined;
}
