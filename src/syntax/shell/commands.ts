import { Tokenizer, type Operator, type Word } from './tokens.js';

export interface ScanOptions {
  /**
   * Whether `"$(...)"` is looked into. BitBake 2.18 does; 2.8 and older do not. True by default.
   */
  readonly quotedSubstitutions?: boolean;
}

/** Reserved words that only give structure: a command can follow each directly. */
const CONNECTIVES = new Set([
  'if',
  'then',
  'elif',
  'else',
  'fi',
  'while',
  'until',
  'do',
  'done',
  'esac',
  '{',
  '}',
  '!',
]);

class Scan {
  readonly commands = new Set<string>();
  readonly functions = new Set<string>();
  /** Code still to be read. A queue, so that no depth of nesting can overflow the stack. */
  readonly scripts: string[] = [];

  constructor(private readonly quotedSubstitutions: boolean) {}

  read(script: string): void {
    const tokens = new Tokenizer(script);
    for (let token = tokens.next(); token !== undefined; token = tokens.next()) {
      if (typeof token !== 'string') token = this.statement(token, tokens);
      if (token === ';;' || token === ';&') this.patterns(tokens);
    }
  }

  /** Reads from a word in command position, and returns the operator that it stopped at, if any. */
  private statement(first: Word, tokens: Tokenizer): Operator | undefined {
    if (CONNECTIVES.has(first.text)) return undefined;
    if (first.text === 'case' || first.text === 'for') {
      // BitBake does not look into the word that a `case` tests.
      let token = tokens.next();
      do token = tokens.next();
      while (token === '\n');
      if (typeof token !== 'object' || token.text !== 'in') return undefined;
      if (first.text === 'case') return ';;';
      for (token = tokens.next(); typeof token === 'object'; token = tokens.next())
        this.substitute(token);
      return token;
    }
    const words = [first];
    let token = tokens.next();
    if (first.text === 'function' && typeof token === 'object') {
      this.functions.add(token.text);
      return undefined;
    }
    for (; typeof token === 'object'; token = tokens.next()) words.push(token);
    if (token !== '(' || words.length > 1) this.simpleCommand(first, words);
    else if (!first.text.endsWith('=')) this.functions.add(first.text);
    // Otherwise it is a bash array, whose elements are not commands.
    else
      for (token = tokens.next(); token !== undefined && token !== ')'; token = tokens.next())
        this.substitute(token);
    return token;
  }

  /** Reads up to the commands of the next branch of a `case`, or to its end. */
  private patterns(tokens: Tokenizer): void {
    let previous: Word | Operator | undefined;
    for (
      let token = tokens.next();
      token !== undefined && token !== ')';
      previous = token, token = tokens.next()
    ) {
      if (
        typeof token === 'object' &&
        token.text === 'esac' &&
        previous !== '|' &&
        previous !== '('
      )
        return;
      this.substitute(token);
    }
  }

  /** Queues a word's command substitutions, and tells whether it had any. */
  private substitute(token: Word | Operator): boolean {
    const before = this.scripts.length;
    if (typeof token === 'object')
      for (const { code, quoted } of token.substitutions)
        if (!quoted || this.quotedSubstitutions) this.scripts.push(code);
    return this.scripts.length > before;
  }

  private simpleCommand(first: Word, words: readonly Word[]): void {
    // After a substitution in the first word, as in `a=$(b) c`, BitBake sees no command, and 2.18
    // misses the second word.
    const computed = this.substitute(first);
    for (const word of words.slice(computed && this.quotedSubstitutions ? 2 : 1))
      this.substitute(word);
    const name = computed ? undefined : words.find(({ text }) => !text.includes('='))?.text;
    if (name === 'eval')
      this.scripts.push(
        words
          .slice(1)
          .map(({ text }) => text)
          .join(' '),
      );
    else if (name !== undefined && !name.startsWith('$')) this.commands.add(name);
  }
}

/**
 * The names of the commands that a script runs, as written, without the functions that it defines
 * itself. Signatures depend on the result, so it has the blind spots of BitBake's scan:
 * redirections, here-documents and `${...}`. It never throws: the shell reports a syntax error when
 * the task runs.
 */
export function shellCommands(
  script: string,
  { quotedSubstitutions = true }: ScanOptions = {},
): Set<string> {
  const scan = new Scan(quotedSubstitutions);
  for (let next: string | undefined = script; next !== undefined; next = scan.scripts.pop())
    scan.read(next);
  for (const name of scan.functions) scan.commands.delete(name);
  return scan.commands;
}
