import { Flags } from '@oclif/core';
import { runPrService } from '../api/pr-service.js';
import { BakeboxCommand } from '../cli/command.js';

export default class Prserv extends BakeboxCommand {
  static override summary = 'Run a PR service that several builds share, until interrupted.';
  static override description =
    'Bakebox and BitBake 2.x can both use it. It has no logins, so keep it on a trusted network.';
  static override examples = ['<%= config.bin %> prserv --host 0.0.0.0 --file /srv/pr.sqlite3'];
  static override flags = {
    host: Flags.string({ default: '127.0.0.1', summary: 'The address to listen on.' }),
    port: Flags.integer({ default: 8585, min: 0, max: 65535, summary: '0 picks a free port.' }),
    file: Flags.string({ char: 'f', default: 'bakebox-prserv.sqlite3', summary: 'The database.' }),
    import: Flags.file({
      exists: true,
      helpValue: 'FILE',
      summary: 'Go on from this database of bitbake-prserv.',
    }),
    upstream: Flags.string({
      char: 'u',
      helpValue: 'HOST:PORT',
      summary: "Number builds after this PR service's.",
    }),
    'read-only': Flags.boolean({ char: 'r', summary: 'Answer, but record nothing.' }),
  };

  async run(): Promise<void> {
    const { flags } = await this.parse(Prserv);
    await runPrService({
      ...flags,
      predecessor: flags.import,
      readOnly: flags['read-only'],
      signal: this.signal,
      onListening: (address) => this.out(`Listening on ${address}\n`),
    });
  }
}
