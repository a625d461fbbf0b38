import type { Environment } from './paths.js';

/** Settings that only the engine may see. Each also has a form that ends in `_FILE`. */
export const SECRET_SETTINGS = [
  'BAKEBOX_TEAM_CACHE_TOKEN',
  'BAKEBOX_TEAM_CACHE_SIGNING_KEY',
  'BAKEBOX_TEAM_CACHE_RECORDS_PASSWORD',
] as const;

/**
 * The environment as metadata and tasks may see it. All of the team cache's settings go, as an
 * address can hold a login.
 */
export function withoutSecrets(env: Environment): Environment {
  return Object.fromEntries(
    Object.entries(env).filter(([name]) => !name.startsWith('BAKEBOX_TEAM_CACHE')),
  );
}
