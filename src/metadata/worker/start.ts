import { loadBundle } from '../../common/load-bundle.js';

loadBundle('worker', 'all');
