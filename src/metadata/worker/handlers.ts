import { fail, type Position } from '../../common/diagnostic.js';
import { words } from '../../common/text.js';
import type { Datastore } from '../../datastore/datastore.js';
import { placeOf, pythonSource } from './functions.js';

const HANDLERS = '__BBHANDLERS';

export function addHandlers(store: Datastore, names: readonly string[], position: Position): void {
  for (const name of names) store.setFlag(name, 'handler', 1, { position });
  store.assign(HANDLERS, [...store.list(HANDLERS), ...names]);
}

/**
 * Registers the handlers that `addhandler` has named. One that is already registered keeps its
 * earlier body.
 */
export function registerHandlers(store: Datastore): void {
  const handlers = [...store.handlers];
  for (const name of store.list(HANDLERS)) {
    if (handlers.some(({ code }) => code.name === name)) continue;
    const body = store.get(name, false);
    if (typeof body !== 'string' || !store.getFlag(name, 'filename', false)) {
      fail('handler-missing', `the event handler ${name} is not defined`, {
        position: store.origin(name),
        remedy: `Define it as python ${name}() { … }.`,
      });
    }
    const code = { name, source: pythonSource(name, 'e, d', body), ...placeOf(store, name) };
    handlers.push({
      code,
      events: words(store.flagText(name, 'eventmask')).filter((event) => event !== '*'),
    });
  }
  store.handlers = handlers;
}
