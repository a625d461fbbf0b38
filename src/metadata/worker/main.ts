import { workerData } from 'node:worker_threads';
import type { WorkerData } from '../protocol.js';
import { Service } from './service.js';

new Service(workerData as WorkerData).serve();
