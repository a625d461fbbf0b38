// Releases by the names that people and layers give them.
import { branchOf, defaultRelease, releaseTable, type Release } from '../../common/release.js';
import { compareVersions } from '../../common/versions.js';
import type { Dialect } from '../../syntax/dialect.js';

/** The newest of these series that the table has. */
export function newestSeries(names: readonly string[]): string | undefined {
  return Object.keys(releaseTable().series).findLast((name) => names.includes(name));
}

/** The newest point release of a series in the table. */
export function releaseOfSeries(name: string): Release | undefined {
  const { series } = releaseTable();
  const entry = Object.hasOwn(series, name) ? series[name] : undefined;
  return entry && { version: entry.bitbake };
}

/** Whether the version is that of a series, or a development version on either side of it. */
export function goesWithSeries(version: string, name: string): boolean {
  const names = Object.keys(releaseTable().series);
  const [before, after] = [-1, 1].map((step) =>
    releaseOfSeries(names[names.indexOf(name) + step] ?? ''),
  );
  const short = version.split('.').slice(0, 2).join('.');
  return (
    (!before || compareVersions(short, branchOf(before.version)) > 0) &&
    (!after || compareVersions(short, branchOf(after.version)) < 0)
  );
}

function pointRelease(version: string, point: number): Release {
  const lacking = Object.entries(releaseTable().features)
    .filter(([, { backports }]) => point < (backports?.[branchOf(version)] ?? 0))
    .map(([name]) => [name, false]);
  return lacking.length > 0 ? { version, exceptions: Object.fromEntries(lacking) } : { version };
}

/** The series whose branch of BitBake the version is on. */
export function seriesOfVersion(version: string): string | undefined {
  const branch = branchOf(version);
  return Object.entries(releaseTable().series).find(
    ([, { bitbake }]) => branchOf(bitbake) === branch,
  )?.[0];
}

export function isNewerThanTable(version: string): boolean {
  return Object.values(releaseTable().series).every(
    ({ bitbake }) => compareVersions(branchOf(version), branchOf(bitbake)) > 0,
  );
}

/** The newest point release that has this very version. */
export function releaseOfVersion(version: string): Release {
  const series = releaseTable().series[seriesOfVersion(version) ?? ''];
  return pointRelease(version, series?.earlier?.[version] ?? Infinity);
}

/** Reads `scarthgap`, `2.8`, `2.8.0` or `yocto-5.0.18`. Undefined for anything else. */
export function releaseNamed(text: string): Release | undefined {
  const [, yocto, point = '0'] = /^yocto-(\d+\.\d+)(?:\.(\d+))?$/.exec(text) ?? [];
  if (yocto) {
    const found = Object.values(releaseTable().series).find((series) => series.yocto === yocto);
    return found && pointRelease(found.bitbake, Number(point));
  }
  if (!/^\d+\.\d+(\.\d+)?$/.test(text)) return releaseOfSeries(text);
  const series = seriesOfVersion(text);
  if (!series) return undefined;
  return text.split('.').length > 2 ? releaseOfVersion(text) : releaseOfSeries(series);
}

/**
 * The built-in layer has no hashes of BitBake's to match, so it takes only the language from an old
 * release.
 */
export function releaseForBuiltInLayer(dialect: Dialect): Release {
  const release = defaultRelease(dialect);
  if (dialect === 'modern') return release;
  const kept = Object.entries(releaseTable().features).filter(([, { ofDialect }]) => !ofDialect);
  return { ...release, exceptions: Object.fromEntries(kept.map(([name]) => [name, true])) };
}
