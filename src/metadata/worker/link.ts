import { receiveMessageOnPort } from 'node:worker_threads';
import { BakeboxError, diagnosticOf } from '../../common/diagnostic.js';
import type { Family } from '../../datastore/datastore.js';
import { Bridge } from '../../bridge/bridge.js';
import { Inbox } from '../../bridge/frames.js';
import { Deferred } from '../../bridge/switchboard.js';
import type { PythonNeeds } from '../configuration.js';
import type { FromWorker, Outcome, Questions, ToWorker, WorkerData } from '../protocol.js';

function unwrap(outcome: Outcome): unknown {
  if ('error' in outcome) throw new BakeboxError(outcome.error);
  return outcome.value;
}

/**
 * A worker's two connections: to the main thread, and through the bridge to Python. It blocks, and
 * never returns to the event loop.
 */
export class Link {
  readonly bridge: Bridge;
  /** How often Python has asked the PR service. A parse that did so cannot be cached. */
  revisionsAsked = 0;
  readonly #port: WorkerData['port'];
  readonly #commands: Extract<ToWorker, { command: string }>[] = [];
  readonly #awaited = new Map<number, (outcome: Outcome) => void>();
  #lastQuestion = 0;

  constructor(
    { port, inbox, channels }: WorkerData,
    current: () => { needs: PythonNeeds; family: Family },
  ) {
    this.#port = port;
    this.bridge = new Bridge(new Inbox(inbox), channels, {
      wake: () => this.#drain(),
      family: () => current().family,
      startSession: (network) => {
        let outcome: Outcome | undefined;
        this.#ask(
          'startPython',
          { needs: current().needs, network },
          undefined,
          (answer) => (outcome = answer),
        );
        while (!outcome) this.bridge.switchboard.pump();
        return unwrap(outcome) as number;
      },
    });
    this.bridge.offer({
      ask: (connection, { question, ...details }: { question: keyof Questions }) =>
        new Deferred((settle) =>
          this.#ask(question, details, connection.session, (outcome) =>
            settle(() => unwrap(outcome)),
          ),
        ),
    });
  }

  post(message: FromWorker): void {
    this.#port.postMessage(message);
  }

  /** Carries out commands one at a time. Python's requests are served between and during them. */
  serve(service: object): never {
    this.#drain();
    for (;;) {
      const next = this.#commands.shift();
      if (!next) {
        this.bridge.switchboard.pump();
        continue;
      }
      try {
        const value: unknown = Reflect.apply(
          Reflect.get(service, next.command) as () => unknown,
          service,
          next.args,
        );
        this.post({ reply: next.id, outcome: { value } });
      } catch (error) {
        this.post({ reply: next.id, outcome: { error: diagnosticOf(error) } });
      }
    }
  }

  #ask(
    question: keyof Questions,
    details: unknown,
    session: number | undefined,
    settle: (outcome: Outcome) => void,
  ): void {
    if (question === 'packageRevision') this.revisionsAsked += 1;
    this.#awaited.set(++this.#lastQuestion, settle);
    this.post({ ask: this.#lastQuestion, question, details, session });
  }

  #drain(): void {
    for (let received; (received = receiveMessageOnPort(this.#port));) {
      const message = received.message as ToWorker;
      if ('quit' in message) process.exit(0); // In a worker this ends the thread alone.
      if ('command' in message) {
        this.#commands.push(message);
      } else {
        const settle = this.#awaited.get(message.answer);
        this.#awaited.delete(message.answer);
        settle?.(message.outcome);
      }
    }
  }
}
