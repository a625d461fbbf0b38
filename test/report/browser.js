import { chromium } from 'playwright-core';
import { findProgram } from '../../dist/container/find-program.js';

/** These keep Chromium off the network. */
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];

export const launchBrowser = () =>
  chromium.launch({ executablePath: findProgram('chromium', process.env.PATH), args: FLAGS });
