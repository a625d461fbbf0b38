import { executors } from '../support/engine.js';
import { defineContract } from './contract.js';

for (const executor of executors) defineContract(executor);
