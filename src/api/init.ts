import type { Initialised, InitOptions } from '../tools/init/init.js';

export interface InitResult extends Initialised {
  /** The copy of Bakebox's package, if one was put in the project. */
  readonly packageCopy: string | undefined;
}

/** Starts a project in this folder. No file is overwritten. */
export async function initProject(directory: string, options: InitOptions): Promise<InitResult> {
  const { init, PACKAGE_COPY } = await import('../tools/init/init.js');
  const result = await init(directory, options);
  return { ...result, packageCopy: result.created.find((name) => name === PACKAGE_COPY) };
}
