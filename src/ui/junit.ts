import { formatDiagnostic, type Diagnostic } from '../common/diagnostic.js';
import { markupText } from '../common/wording.js';
import type { BuildEvent, TaskResult } from '../run/events.js';
import { recipeOf } from './summary.js';

type Attributes = Readonly<Record<string, string | number | undefined>>;

interface Case {
  readonly suite: string;
  readonly name: string;
  readonly milliseconds: number;
  readonly verdict: 'passed' | 'failure' | 'error' | 'skipped';
  readonly children: readonly string[];
}

const seconds = (milliseconds: number): string => (milliseconds / 1000).toFixed(3);

function element(name: string, attributes: Attributes, content = ''): string {
  const pairs = Object.entries(attributes)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => ` ${key}="${markupText(String(value))}"`);
  return content ? `<${name}${pairs.join('')}>${content}</${name}>` : `<${name}${pairs.join('')}/>`;
}

const block = (children: readonly string[]): string =>
  children.length > 0 ? `\n${children.join('\n')}\n` : '';

const problem = (kind: string, diagnostic: Diagnostic): string =>
  element(
    kind,
    { type: diagnostic.code, message: diagnostic.message.split('\n')[0] },
    markupText(formatDiagnostic(diagnostic)),
  );

function taskCase(result: TaskResult): Case {
  const { task: name, status, reason, node, log, error, durationMs = 0 } = result;
  const skipped = status === 'skipped' || error?.code === 'stopped';
  const verdict = skipped ? 'skipped' : status === 'failed' ? 'failure' : 'passed';
  const properties = Object.entries({ status, reason, node, log }).flatMap(([key, value]) =>
    value ? element('property', { name: key, value }) : [],
  );
  const failure = error ? [problem('failure', error)] : [];
  const outcome = skipped ? [element('skipped', { message: error?.message ?? reason })] : failure;
  const children = [element('properties', {}, properties.join('')), ...outcome];
  return { suite: recipeOf(result), name, milliseconds: durationMs, verdict, children };
}

function tally(cases: readonly Case[]): Attributes {
  const count = (wanted: Case['verdict']): number =>
    cases.filter(({ verdict }) => verdict === wanted).length;
  const time = seconds(cases.reduce((sum, { milliseconds }) => sum + milliseconds, 0));
  return {
    tests: cases.length,
    failures: count('failure'),
    errors: count('error'),
    skipped: count('skipped'),
    time,
  };
}

function document(cases: readonly Case[]): string {
  const suites = new Map<string, Case[]>();
  for (const each of cases)
    (suites.get(each.suite) ?? suites.set(each.suite, []).get(each.suite))?.push(each);
  const testCase = ({ suite, name, milliseconds, children }: Case): string =>
    element('testcase', { classname: suite, name, time: seconds(milliseconds) }, block(children));
  const elements = [...suites].map(([name, own]) =>
    element('testsuite', { name, ...tally(own) }, block(own.map(testCase))),
  );
  const root = element('testsuites', { name: 'bakebox', ...tally(cases) }, block(elements));
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`;
}

/**
 * A suite for each recipe and a case for each task. A build that fails with no failed task has a
 * case that says why.
 */
export class JUnitReport {
  readonly #errors: Diagnostic[] = [];
  readonly #finished = new Map<string, TaskResult>();
  #results: readonly TaskResult[] | undefined;

  onEvent(event: BuildEvent): void {
    if (event.type === 'message' && event.level === 'error') this.#errors.push(event.diagnostic);
    else if (event.type === 'task-finished') this.#finished.set(event.task, event.result);
    else if (event.type === 'build-finished') this.#results = event.result.tasks;
  }

  xml(): string {
    const tasks = (this.#results ?? [...this.#finished.values()]).map(taskCase);
    const unfinished = this.#results
      ? []
      : [{ code: 'interrupted', message: 'the build did not finish' }];
    const errors = this.#errors.length > 0 ? this.#errors : unfinished;
    const explained = this.#results && tasks.some(({ verdict }) => verdict === 'failure');
    const others = (explained ? [] : errors).map((error): Case => ({
      suite: 'bakebox',
      name: error.code,
      milliseconds: 0,
      verdict: 'error',
      children: [problem('error', error)],
    }));
    return document([...tasks, ...others]);
  }
}
