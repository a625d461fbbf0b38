import type { ReportData } from '../data.js';
import { make, type Page } from './dom.js';
import { Explorer } from './explorer.js';
import {
  cacheHits,
  criticalPath,
  failures,
  figures,
  header,
  messages,
  reasons,
} from './overview.js';
import { timeline } from './timeline.js';

const page: Page = {
  data: JSON.parse(document.getElementById('data')?.textContent ?? '') as ReportData,
  reveal(task) {
    explorer.show('Tasks', task);
    explorer.element.scrollIntoView({ block: 'nearest' });
  },
};
const explorer = new Explorer(page);

document.body.append(
  make(
    'main',
    header(page),
    figures(page),
    failures(page),
    timeline(page),
    make('div.columns', criticalPath(page), make('div', cacheHits(page), reasons(page))),
    explorer.element,
    messages(page),
  ),
);
explorer.show('Recipes');
