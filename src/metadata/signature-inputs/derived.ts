/** A variable that the built-in layer computes from others, and that users do not edit. */
interface Derived {
  /** Matches the variables, and flags such as `NAME[flag]`, that it is computed from. */
  readonly sources: RegExp;
  /**
   * The name to give a change that none of its sources explains. Without one, such a change is not
   * shown.
   */
  readonly shownAs?: string;
}

export const DERIVED: ReadonlyMap<string, Derived> = new Map([
  [
    'BAKEBOX_RUNTIME_NAMES',
    {
      sources:
        /^(PN|PACKAGES|PACKAGES_DYNAMIC|PROVIDES|DEPENDS|R(PROVIDES|DEPENDS|RECOMMENDS)([:_].+)?)$/,
    },
  ],
  ['BAKEBOX_REVISIONS', { sources: /^SRCREV(_.+)?$/, shownAs: 'SRCREV' }],
  [
    'PACKAGECONFIG_CONFARGS',
    { sources: /^PACKAGECONFIG(\[.+\])?$/, shownAs: 'PACKAGECONFIG_CONFARGS' },
  ],
]);
