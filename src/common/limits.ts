/**
 * Bounds on what metadata may ask of the engine, far above real use. docs/language.md states them.
 */
export const LIMITS = {
  fileBytes: 16 * 1024 * 1024,
  includeDepth: 100,
  filesRead: 20_000,
  nameLength: 4096,
  changesPerVariable: 50_000,
  expansionDepth: 200,
  expansionRounds: 1000,
  expressionsPerValue: 10_000,
  valueLength: 32 * 1024 * 1024,
  configurationRereads: 20,
  yamlDepth: 100,
  yamlValues: 100_000,
} as const;
