import type { Diagnostic } from '../common/diagnostic.js';
import { byText } from '../common/text.js';
import { compareVersions, formatVersion } from '../common/versions.js';
import type { Catalog, RecipeInfo } from '../metadata/recipe-info.js';
import { RecipeIndex } from './recipe-index.js';
import { Report } from './report.js';

export interface VersionChoice {
  /** What is built when no version is asked for. */
  readonly latest: RecipeInfo;
  /** The recipe with the version asked for. */
  readonly pinned?: RecipeInfo;
  readonly required: boolean;
  /** Set when REQUIRED_VERSION matches nothing. */
  readonly problem?: Diagnostic;
}

function versionSetting(
  index: RecipeIndex,
  stem: string,
  pn: string,
): { name: string; value: string } | undefined {
  for (const name of [`${stem}:pn-${pn}`, `${stem}_pn-${pn}`, `${stem}_${pn}`, stem]) {
    const value = index.setting(name);
    if (value) return { name, value };
  }
  return undefined;
}

/** `wanted` is a PV, with an optional epoch before it and an optional `%` for any ending. */
function hasVersion(recipe: RecipeInfo, wanted: string): boolean {
  const [, pe = recipe.pe, pv = ''] = /^(?:([0-9]+):)?(.*)$/s.exec(wanted) ?? [];
  return (
    pe === recipe.pe &&
    (pv.endsWith('%') ? recipe.pv.startsWith(pv.slice(0, -1)) : pv === recipe.pv)
  );
}

/** Chooses among one or more recipes with the same PN, given in the order of their ids. */
export function chooseVersion(
  index: RecipeIndex,
  versions: readonly RecipeInfo[],
  report: Report,
): VersionChoice {
  const priority = (recipe: RecipeInfo): number => index.catalog.priorities.get(recipe.file) ?? 0;
  const latest = versions.reduce((best, other) =>
    (priority(other) - priority(best) ||
      other.defaultPreference - best.defaultPreference ||
      compareVersions(other, best)) > 0
      ? other
      : best,
  );
  const requirement = versionSetting(index, 'REQUIRED_VERSION', latest.pn);
  const preference = versionSetting(index, 'PREFERRED_VERSION', latest.pn);
  const wish = requirement ?? preference;
  const required = requirement !== undefined;
  if (!wish) return { latest, required };
  if (requirement && preference)
    report.add('warnings', {
      code: 'version-set-twice',
      message: `${requirement.name} ("${requirement.value}") overrules ${preference.name} ("${preference.value}")`,
      remedy: 'Remove one of the two.',
    });

  // Of several matches in a layer BitBake takes the lowest DEFAULT_PREFERENCE and then the first
  // file, not the newest.
  const [pinned] = versions
    .filter((recipe) => hasVersion(recipe, wish.value))
    .sort((a, b) => priority(b) - priority(a) || a.defaultPreference - b.defaultPreference);
  if (pinned) return { latest, pinned, required };
  const problem = {
    code: 'missing-version',
    message: `${wish.name} asks for version ${wish.value} of ${latest.pn}, which no recipe has`,
    details: versions.map(({ pe, pv, file }) => `available: ${pe && `${pe}:`}${pv} (${file})`),
    remedy: `Set ${wish.name} to an available version, or add the layer that has this one.`,
  };
  if (!required) report.add('warnings', problem);
  return { latest, required, problem: required ? problem : undefined };
}

/** A line of `bitbake -s`. Versions are in the form `PE:PV-PR`. */
export interface VersionRow {
  readonly pn: string;
  readonly latest: string;
  /** Empty unless PREFERRED_VERSION selects another recipe than the latest. */
  readonly preferred: string;
  /** Empty unless REQUIRED_VERSION is set. */
  readonly required: string;
}

/** One row for each PN, sorted. A REQUIRED_VERSION that nothing has is an error. */
export function versionTable(catalog: Catalog): {
  rows: VersionRow[];
  warnings: Diagnostic[];
  errors: Diagnostic[];
} {
  const index = new RecipeIndex(catalog);
  const report = new Report();
  const rows = [...index.byPn]
    .sort(([a], [b]) => byText(a, b))
    .map(([pn, versions]) => {
      const { latest, pinned, required, problem } = chooseVersion(index, versions, report);
      if (problem) report.add('errors', problem);
      const chosen = pinned ? formatVersion(pinned) : '';
      return {
        pn,
        latest: formatVersion(latest),
        preferred: required || pinned === latest ? '' : chosen,
        required: required ? chosen : '',
      };
    });
  return { rows, warnings: report.warnings, errors: report.errors };
}
