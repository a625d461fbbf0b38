import path from 'node:path';
import { fail } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import { dependencyNames } from '../../common/versions.js';
import { releaseHas } from '../../common/release.js';
import type { Datastore } from '../../datastore/datastore.js';
import { predecessorsOf, tasksOf } from '../../datastore/tasks.js';
import { recipeId, type RecipeSource } from '../recipe-details.js';
import type { RecipeInfo, RuntimeInfo, TaskInfo } from '../recipe-info.js';
import { skipReason, type Variant } from './recipe.js';

const TASK_FLAGS = [
  'depends',
  'rdepends',
  'mcdepends',
  'deptask',
  'rdeptask',
  'recrdeptask',
  'recideptask',
  'noexec',
  'nostamp',
  'fakeroot',
  'umask',
] as const;

const names = (store: Datastore, variable: string): string[] =>
  dependencyNames(store.text(variable) ?? '');

function runtimeNames(store: Datastore, suffix: string, skipped: boolean): RuntimeInfo {
  return {
    rprovides: names(store, `RPROVIDES${suffix}`),
    rdepends: skipped ? [] : names(store, `RDEPENDS${suffix}`),
    rrecommends: skipped ? [] : names(store, `RRECOMMENDS${suffix}`),
  };
}

function taskInfo(store: Datastore, task: string): TaskInfo {
  const info: { -readonly [Key in keyof TaskInfo]: TaskInfo[Key] } = {
    after: predecessorsOf(store, task).map((name) => store.expand(name)),
  };
  const flags = store.flags(task);
  for (const flag of TASK_FLAGS) {
    const value = flags.has(flag) ? store.flagText(task, flag) : undefined;
    if (value !== undefined && (value !== '' || flag !== 'depends')) info[flag] = value;
  }
  return info;
}

function defaultPreference(store: Datastore): number {
  const text = store.text('DEFAULT_PREFERENCE')?.trim() || '0';
  if (/^[+-]?\d+$/.test(text)) return Number(text);
  return fail('bad-value', `DEFAULT_PREFERENCE is "${text}"`, {
    position: store.origin('DEFAULT_PREFERENCE'),
    remedy: 'Give a whole number.',
  });
}

function summarise({ name, store, skipped }: Variant, source: RecipeSource): RecipeInfo {
  const pn = store.text('PN') || (path.basename(source.file, '.bb').split('_')[0] ?? '');
  const listed = words(store.text('PACKAGES'));
  const packages = listed.length > 0 ? listed : [pn];
  const live = skipped === undefined;
  const ifLive = (variable: string): string => (live && store.text(variable)) || '';
  const off = releaseHas(store.family.release, 'booleanFlags') ? /^(|0|n|no|false)$/i : /^$/;
  const runtime = packages
    .map((pkg) => [pkg, runtimeNames(store, store.family.names.separator + pkg, !live)] as const)
    .filter(
      ([, { rprovides, rdepends, rrecommends }]) =>
        rprovides.length + rdepends.length + rrecommends.length > 0,
    );
  return {
    id: recipeId(source, name),
    file: source.file,
    variant: name,
    appends: source.appends,
    multiconfig: source.multiconfig,
    pn,
    pe: ifLive('PE'),
    pv: ifLive('PV'),
    pr: ifLive('PR'),
    skipped,
    stamp: ifLive('STAMP'),
    defaultPreference: live ? defaultPreference(store) : 0,
    excludeFromWorld: !off.test(ifLive('EXCLUDE_FROM_WORLD')),
    provides: names(store, 'PROVIDES'),
    depends: live ? names(store, 'DEPENDS') : [],
    packages,
    ...runtimeNames(store, '', !live),
    runtime: Object.fromEntries(runtime),
    packagesDynamic: words(store.text('PACKAGES_DYNAMIC')),
    tasks: live
      ? Object.fromEntries(
          tasksOf(store).map((task) => [store.expand(task), taskInfo(store, task)]),
        )
      : {},
    extraDependsFunction: ifLive('calculate_extra_depends') || undefined,
  };
}

/**
 * What planning needs to know of a variant. Expanding these variables can still raise SkipRecipe.
 */
export function summariseRecipe(variant: Variant, source: RecipeSource): RecipeInfo {
  let info: RecipeInfo | undefined;
  const skipped = skipReason(() => (info = summarise(variant, source)));
  return info ?? summarise({ ...variant, skipped }, source);
}
