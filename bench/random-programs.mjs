// Random metadata for bench/differential.mjs. A program is a list of lines of a file, then a list
// of Python statements.

const NAMES = ['A', 'AB', 'B', 'C', 'D', 'M', 'K'];
/**
 * Among them: prefixes of each other, a digit first, capitals, and the legacy dialect's separator.
 */
const OVERRIDES = [
  'a',
  'a',
  'a',
  'b',
  'b',
  'b',
  'c',
  'c',
  'ab',
  'a-b',
  'a_b',
  '9',
  '9a',
  'aB',
  'Up',
];
const WORDS = ['x', 'y', 'z', 'xy', 'a', 'b', 'c'];
const OPERATORS = ['=', '=', '=', '=', '?=', '??=', ':=', '+=', '=+', '.=', '=.'];
const FLAGS = ['ff', 'ff', 'gg', 'export', '_h'];

function seeded(seed) {
  let state = Math.imul(seed, 0x9e3779b1);
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let bits = Math.imul(state ^ (state >>> 15), state | 1);
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
    return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
  };
}

class Writer {
  cycles = 0.01;
  oddments = ['', ' ', '\t', '$', '{', '}', '${', '${}'];

  constructor(seed, separator) {
    this.random = seeded(seed);
    this.separator = separator;
    /** Every name that was written, to be read back at the end. */
    this.used = new Set([...NAMES, 'OVERRIDES']);
  }

  chance(probability) {
    return this.random() < probability;
  }

  pick(list) {
    return list[Math.floor(this.random() * list.length)];
  }

  /** Calls one of `[weight, make]`. */
  oneOf(...choices) {
    let rest = this.random() * choices.reduce((sum, [weight]) => sum + weight, 0);
    return (choices.find(([weight]) => (rest -= weight) < 0) ?? choices[0])[1]();
  }

  several(least, most, make) {
    return Array.from({ length: least + Math.floor(this.random() * (most - least + 1)) }, make);
  }

  stem() {
    return NAMES[Math.floor(this.random() ** 1.7 * NAMES.length)];
  }

  suffixes() {
    const count = this.pick([0, 0, 0, 0, 1, 1, 1, 2, 2, 3]);
    return this.several(
      count,
      count,
      () => this.separator + (this.chance(0.08) ? '${K}' : this.pick(OVERRIDES)),
    ).join('');
  }

  name(stem) {
    const name =
      (stem === 'A' && this.chance(0.1) ? this.pick(['${N}', 'A${S}']) : stem) + this.suffixes();
    this.used.add(name);
    return name;
  }

  /** A name, perhaps with an append, prepend or remove and its conditions. */
  target(stem) {
    const edit = this.chance(0.35)
      ? this.separator + this.pick(['append', 'prepend', 'remove']) + this.suffixes()
      : '';
    return this.name(stem) + edit;
  }

  /** References mostly point down the list of names, so that cycles are rare but do occur. */
  piece(stem) {
    const later = this.chance(this.cycles)
      ? NAMES
      : [...NAMES.slice(NAMES.indexOf(stem) + 1), 'UNSET'];
    const other = () => this.pick(later);
    return this.oneOf(
      [20, () => this.pick(WORDS)],
      [2, () => this.pick(this.oddments)],
      [6, () => `\${${other()}}`],
      [1, () => `\${${other()}${this.separator}${this.pick([...OVERRIDES, '${K}'])}}`],
      [1, () => `\${@d.getVar('${other()}')}`],
      [1, () => `\${@d.getVar('${other()}', False) or ''}`],
      [
        1,
        () =>
          `\${@bb.utils.contains('${other()}', '${this.pick(WORDS)}', 'y', '\${${other()}}', d)}`,
      ],
      [1, () => `\${@d.getVarFlag('${other()}', 'ff')}`],
      [0.5, () => `\${@'\${${other()}}'.upper()}`],
      [0.2, () => this.pick(["${@{'k': 'x'}['k']}", "${@'}'}", '${@1 + 1}'])],
    );
  }

  value(stem) {
    if (stem === 'K' || stem === 'M')
      return this.chance(0.85) ? this.pick(OVERRIDES) : this.piece(stem);
    return (
      this.pick(['', '', ' ']) +
      this.several(0, 3, () => this.piece(stem)).join(this.pick([' ', ' ', ' ', '  ', '']))
    );
  }

  overrides() {
    const built = [
      '${M}',
      '${K}',
      "${@d.getVar('M') or 'c'}",
      "${@bb.utils.contains('D', 'x', 'a', 'b', d)}",
    ];
    return this.several(1, 5, () => this.pick(this.chance(0.12) ? built : OVERRIDES)).join(':');
  }

  line() {
    const stem = this.stem();
    // BitBake's grammar has no colon after `unset` or a lone `export`.
    const bare = () => this.name(stem).split(':')[0];
    return this.oneOf(
      [
        30,
        () =>
          `${this.chance(0.04) ? 'export ' : ''}${this.target(stem)} ${this.pick(OPERATORS)} "${this.value(stem)}"`,
      ],
      [
        5,
        () =>
          `${this.name(stem)}[${this.pick(FLAGS)}] ${this.pick(OPERATORS)} "${this.value(stem)}"`,
      ],
      [2, () => `unset ${bare()}`],
      [1, () => `unset ${bare()}[${this.pick(FLAGS)}]`],
      [1, () => `export ${bare()}`],
      [1, () => `OVERRIDES ${this.pick(['=', '.=', '=.', ':='])} ":${this.overrides()}:"`],
      [0.5, () => `OVERRIDES${this.separator}append${this.suffixes()} = ":${this.overrides()}"`],
    );
  }

  statement() {
    const stem = this.stem();
    const quoted = JSON.stringify;
    const [name, value, flag] = [this.name(stem), this.value(stem), this.pick(FLAGS)].map((text) =>
      quoted(text),
    );
    const bool = () => this.pick(['True', 'False']);
    return this.oneOf(
      [5, () => `d.setVar(${quoted(this.target(stem))}, ${value})`],
      [0.3, () => `d.setVar(${name}, None)`],
      [4, () => `d.${this.pick(['append', 'prepend'])}Var(${name}, ${value})`],
      [2, () => `d.delVar(${name})`],
      [
        2,
        () =>
          `d.renameVar(${name}, ${quoted(this.name(this.pick(NAMES.slice(0, NAMES.indexOf(stem) + 1))))})`,
      ],
      [3, () => `d.${this.pick(['set', 'append', 'prepend'])}VarFlag(${name}, ${flag}, ${value})`],
      [1, () => `d.delVarFlag(${name}, ${flag})`],
      [0.5, () => `d.delVarFlags(${name})`],
      [0.5, () => `d.setVarFlags(${name}, {${flag}: ${value}})`],
      [
        1,
        () =>
          `d.${this.pick(['set', 'append', 'prepend'])}Var('OVERRIDES', ${quoted(`:${this.overrides()}:`)})`,
      ],
      [1.5, () => 'd = copy(d)'],
      [0.3, () => 'bb.data.expandKeys(d)'],
      [3, () => `seen.append(d.getVar(${name}, ${bool()}, ${bool()}))`],
      [1, () => `seen.append(d.getVarFlag(${name}, ${flag}, ${bool()}, ${bool()}))`],
      [1, () => `seen.append(d.expand(${value}))`],
    );
  }
}

/**
 * Keeps clear of the cases where BitBake's answer depends on what it happened to read earlier, or
 * never comes: no name has an override twice, no value fails to expand, and what OVERRIDES uses is
 * only ever assigned a word.
 */
class PlainWriter extends Writer {
  cycles = 0;
  oddments = ['', ' ', '\t'];

  suffixes() {
    if (this.chance(0.05)) return `${this.separator}\${K}`;
    return super.suffixes().replaceAll(`${this.separator}\${K}`, '');
  }

  overrides() {
    const built = ['${M}', '${K}', "${@bb.utils.contains('M', 'a', 'a', 'b', d)}"];
    return this.several(1, 5, () => this.pick(this.chance(0.12) ? built : OVERRIDES)).join(':');
  }

  line() {
    const line = super.line();
    const [, name, stem] = /^(?:export |unset )?(([A-Z]*)[^ []*)/.exec(line);
    if (stem === 'K' || stem === 'M')
      return `${stem} ${this.pick(['=', '?=', '??=', ':='])} "${this.pick(OVERRIDES)}"`;
    const parts = name.split(/[:_]/);
    const renamed = name.includes('${N}') || name.includes('${S}');
    const badBrace = line.includes("${@'}'}") || (this.separator === '_' && line.includes('${@{'));
    const mayFail = badBrace || (renamed && line.includes('$', line.indexOf('"')));
    return mayFail || new Set(parts).size < parts.length ? this.line() : line;
  }
}

/** A `plain` program has no Python statements. */
export function randomProgram(seed, dialect, plain = false) {
  const writer = new (plain ? PlainWriter : Writer)(seed, dialect === 'legacy' ? '_' : ':');
  const lines = [
    `OVERRIDES = "${writer.overrides()}"`,
    ...[
      `K = "${writer.pick(OVERRIDES)}"`,
      `N = "${writer.pick(['A', 'B'])}"`,
      `S = "${writer.pick(['', 'B'])}"`,
    ].filter(() => writer.chance(0.8)),
    ...writer.several(3, 22, () => writer.line()),
  ];
  const statements =
    !plain && writer.chance(0.6) ? writer.several(1, 8, () => writer.statement()) : [];
  return { seed, lines, statements, names: [...writer.used] };
}
