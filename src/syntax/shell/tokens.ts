/** The code inside `$(...)` or backticks. */
export interface Substitution {
  readonly code: string;
  /** Whether it stands in double quotes. */
  readonly quoted: boolean;
}

export interface Word {
  /** As written, quotes included, without line continuations. */
  readonly text: string;
  /** The outermost ones. Those inside `${...}` and `$((...))` are left out. */
  readonly substitutions: readonly Substitution[];
}

export type Operator = '\n' | ';' | '&' | '|' | '&&' | '||' | ';;' | ';&' | '(' | ')';

const FILLER = /(?:[ \t]+|\\\n)*(?:#[^\n]*)?/y;
const OPERATOR = /&&|\|\||;[;&]|[\n;&|()]/y;
const REDIRECTION = /[0-9]*(?![<>]\()(<<<|<<-?|<[&>]?|>[>&|]?)/y;
/** The characters that mean something in a word, and inside each kind of bracket. */
const SPECIAL = {
  '': /[ \t\n;&|()<>\\'"`$]/g,
  '"': /[\\"`$]/g,
  '`': /[\\'"`$]/g,
  '${': /[\\'"`$}]/g,
  '$(': /[\\'"`$()]/g,
  '(': /[\\'"`$()]/g,
} as const;
const CLOSERS = { '': '', '"': '"', '`': '`', '${': '}', '$(': ')', '(': ')' } as const;

interface Bracket {
  readonly kind: keyof typeof SPECIAL;
  /** Where its content begins. */
  readonly start: number;
}

/**
 * Cuts a script into words and operators. Comments, redirections and here-documents are skipped.
 */
export class Tokenizer {
  private offset = 0;
  /** The here-documents that begin after this line. */
  private documents: { delimiter: string; indented: boolean }[] = [];

  constructor(private readonly script: string) {}

  next(): Word | Operator | undefined {
    for (;;) {
      this.take(FILLER);
      if (this.offset >= this.script.length) return undefined;
      const operator = this.take(OPERATOR)?.[0] as Operator | undefined;
      if (operator === '\n') this.skipDocuments();
      if (operator) return operator;
      const redirection = this.take(REDIRECTION)?.[1];
      if (!redirection) return this.word();
      this.take(FILLER);
      const delimiter = this.word().text.replace(/\\([^])|'([^']*)'|"([^"]*)"/g, '$1$2$3');
      if (redirection === '<<' || redirection === '<<-')
        this.documents.push({ delimiter, indented: redirection === '<<-' });
    }
  }

  private take(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.offset;
    const found = pattern.exec(this.script);
    if (found) this.offset = pattern.lastIndex;
    return found;
  }

  private skipDocuments(): void {
    for (const { delimiter, indented } of this.documents)
      while (this.offset < this.script.length) {
        const line = this.take(/(?:[^\\\n]+|\\[^]?)*/y)?.[0] ?? '';
        this.offset++;
        if ((indented ? line.replace(/^\t+/, '') : line) === delimiter) break;
      }
    this.documents = [];
  }

  /** A quote or bracket that is never closed takes the rest of the script. */
  private word(): Word {
    const { script, offset: start } = this;
    const substitutions: Substitution[] = [];
    const outer: Bracket[] = [];
    let bracket: Bracket = { kind: '', start };
    const open = (kind: Bracket['kind']): void => {
      outer.push(bracket);
      bracket = { kind, start: this.offset };
    };
    // Bash's process substitution.
    if (this.take(/[<>]\(/y)) open('$(');
    for (;;) {
      const character = this.take(SPECIAL[bracket.kind])?.[0];
      if (character === undefined) {
        this.offset = script.length;
        break;
      }
      if (character === CLOSERS[bracket.kind]) {
        const quoted = outer.length === 2 && outer[1]?.kind === '"';
        const isCommand =
          bracket.kind === '`' || (bracket.kind === '$(' && script[bracket.start] !== '(');
        if (isCommand && (quoted || outer.length === 1))
          substitutions.push({ code: script.slice(bracket.start, this.offset - 1), quoted });
        bracket = outer.pop() ?? bracket;
      } else if (character === '\\') {
        this.offset++;
      } else if (character === "'") {
        this.offset = script.indexOf("'", this.offset) + 1 || script.length;
      } else if (character === '$') {
        const next = this.take(/[$({]/y)?.[0];
        if (next && next !== '$') open(next === '(' ? '$(' : '${');
      } else if (character === '"' || character === '`' || (character === '(' && outer.length)) {
        open(character);
      } else {
        this.offset--;
        break;
      }
    }
    const text = script.slice(start, this.offset);
    return {
      text: text.includes('\\\n') ? text.replace(/\\\n|(\\.)/g, '$1') : text,
      substitutions,
    };
  }
}
