import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { MessageChannel, Worker, type MessagePort } from 'node:worker_threads';
import { BakeboxError, diagnosticOf, type Diagnostic } from '../common/diagnostic.js';
import { PACKAGE_ROOT } from '../common/paths.js';
import { controlFrame } from '../bridge/frames.js';
import type { FromWorker, Notice, Outcome, Questions, ToWorker, WorkerData } from './protocol.js';
import type { Service } from './worker/service.js';

type Commands = Omit<Service, 'serve'>;

export interface WorkerHost {
  notice(notice: Notice): void;
  answer(
    question: keyof Questions,
    details: unknown,
    session: number | undefined,
    worker: WorkerThread,
  ): Promise<unknown>;
}

/** The main thread's end of a metadata worker. */
export class WorkerThread {
  /** The name of its FIFO among the channels. */
  readonly inbox: string;
  /** How many tasks it is serving. */
  load = 0;
  /** What its Python printed before it died, if it did. */
  crashOutput: readonly string[] = [];
  readonly #fd: number;
  readonly #port: MessagePort;
  readonly #exited: Promise<void>;
  readonly #pending = new Map<number, (outcome: Outcome) => void>();
  #lastCommand = 0;
  #ended: Diagnostic | undefined;
  #closed: Promise<void> | undefined;

  constructor(
    channels: string,
    index: number,
    public host: WorkerHost,
  ) {
    this.inbox = `inbox.${index}`;
    const fifo = path.join(channels, this.inbox);
    execFileSync('mkfifo', ['-m', '600', fifo], {
      env: { PATH: `${process.env['PATH']}:/usr/bin:/bin` },
    });
    this.#fd = fs.openSync(fifo, 'r+');
    const { port1, port2 } = new MessageChannel();
    this.#port = port1;
    const thread = new Worker(path.join(PACKAGE_ROOT, 'dist/bundles/start-worker.cjs'), {
      // A program that uses the library may have options, such as --input-type, that a worker
      // refuses.
      execArgv: process.execArgv.includes('--cpu-prof') ? undefined : [],
      workerData: { port: port2, inbox: this.#fd, channels } satisfies WorkerData,
      transferList: [port2],
      resourceLimits: { stackSizeMb: 16, maxYoungGenerationSizeMb: 24 },
    });
    port1.on('message', (message: FromWorker) => this.#receive(message, this.host));
    thread.on('error', (error) => this.#end(diagnosticOf(error)));
    this.#exited = new Promise((resolve) => thread.once('exit', () => resolve()));
    // A thread that is blocked in a read cannot be terminated, and would keep the process from
    // ending.
    process.once('exit', this.#quit);
  }

  async call<Name extends keyof Commands>(
    command: Name,
    ...args: Parameters<Commands[Name]>
  ): Promise<ReturnType<Commands[Name]>> {
    if (this.#ended) throw new BakeboxError(this.#ended);
    const outcome = await new Promise<Outcome>((resolve) => {
      this.#pending.set(++this.#lastCommand, resolve);
      this.#send({ command, id: this.#lastCommand, args });
    });
    if ('value' in outcome) return outcome.value as ReturnType<Commands[Name]>;
    throw new BakeboxError(
      outcome.error.code === 'python-ended'
        ? { ...outcome.error, details: [...(outcome.error.details ?? []), ...this.crashOutput] }
        : outcome.error,
    );
  }

  sessionEnded(session: number): void {
    if (!this.#ended) fs.writeSync(this.#fd, controlFrame('closed', session));
  }

  close(): Promise<void> {
    process.off('exit', this.#quit);
    this.#quit();
    return (this.#closed ??= this.#exited.then(() => {
      this.#port.close();
      fs.closeSync(this.#fd);
    }));
  }

  readonly #quit = (): void => {
    this.#send({ quit: true });
    this.#end({ code: 'interrupted', message: 'interrupted' });
  };

  #end(reason: Diagnostic): void {
    this.#ended ??= reason;
    for (const settle of this.#pending.values()) settle({ error: this.#ended });
    this.#pending.clear();
  }

  #send(message: ToWorker): void {
    if (this.#ended) return;
    this.#port.postMessage(message);
    fs.writeSync(this.#fd, controlFrame('wake'));
  }

  #receive(message: FromWorker, host: WorkerHost): void {
    if ('notice' in message) return host.notice(message);
    if ('reply' in message) {
      this.#pending.get(message.reply)?.(message.outcome);
      this.#pending.delete(message.reply);
      return;
    }
    void host
      .answer(message.question, message.details, message.session, this)
      .then(
        (value): Outcome => ({ value }),
        (error: unknown) => ({ error: diagnosticOf(error) }),
      )
      .then((outcome) => this.#send({ answer: message.ask, outcome }));
  }
}
