import path from 'node:path';
import { Args } from '@oclif/core';
import { generateSigningKey } from '../../api/cache.js';
import { CacheCommand, jsonFlag } from '../../cli/cache-command.js';

export default class CacheKeygen extends CacheCommand {
  static override summary = 'Make a key pair for signing the entries of a team cache.';
  static override description =
    'The private key goes to FILE, for the writers. The public key is printed, for everyone.';
  static override examples = ['<%= config.bin %> cache keygen ~/team-cache.key'];
  static override args = {
    file: Args.string({
      required: true,
      ignoreStdin: true,
      description: 'A new file, outside the project.',
    }),
  };
  static override flags = jsonFlag;

  async run(): Promise<void> {
    const { args, flags } = await this.parse(CacheKeygen);
    const file = path.resolve(this.invocation.cwd, args.file);
    const publicKey = await generateSigningKey(file);
    this.err(
      `Wrote the private key to ${file}. Name it in the writers' BAKEBOX_TEAM_CACHE_SIGNING_KEY_FILE,\n` +
        "and add this public key to everyone's BAKEBOX_TEAM_CACHE_TRUSTED_KEYS:\n",
    );
    this.show(flags.json, { publicKey, privateKeyFile: file }, `${publicKey}\n`);
  }
}
