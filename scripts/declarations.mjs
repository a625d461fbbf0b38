// Writes dist/index.d.ts, the library's types in one file. Packing and installing from git run
// this; a daily build does not.
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';
import { generateDtsBundle } from 'dts-bundle-generator';

const inPackage = (name) => fileURLToPath(new URL(`../${name}`, import.meta.url));

const [text] = generateDtsBundle(
  [
    {
      filePath: inPackage('src/index.ts'),
      output: { noBanner: true, exportReferencedTypes: false },
    },
  ],
  { preferredConfigPath: inPackage('tsconfig.declarations.json') },
);
fs.writeFileSync(inPackage('dist/index.d.ts'), text);
