// `npm run docs`: writes the pages that are made from tables in the source.
import fs from 'node:fs';
import { variablesPage } from '../dist/common/variables/table.js';

fs.writeFileSync(new URL('../docs/variables.md', import.meta.url), variablesPage());
