// Edits of local sources, and of what is downloaded.
import { LATIN_NAMES, WORDS } from '../model.js';
import { hasSource, kinds, otherWord } from './support.js';

const rewrite =
  (name) =>
  ({ recipe: { files }, random }) =>
    (files[name].text = `${otherWord(random, files[name].text.trim())}\n`);

/** Exchanges what is at two names, of which one may be free. */
const swap =
  (first, second) =>
  ({ recipe: { files } }) =>
    ([files[first], files[second]] = [files[second], files[first]]);

const redirect =
  (name, destinations) =>
  ({ recipe: { files }, random }) =>
    (files[name].link = otherWord(random, files[name].link, destinations));

const editSource = ({ recipe, random }) => (recipe.text = otherWord(random, recipe.text));
const move = swap('files/on/movable', 'files/off/movable');
const editGitFolder = rewrite('files/off/.git/HEAD');
const editBehindFolderLink = rewrite('behind/folder/file');
const latinPaths = LATIN_NAMES.map((name) => `files/off/${name}`);

function swapTimes({ recipe: { files } }) {
  const [input, output] = [files['files/on/table.in'], files['files/on/table.out']];
  [input.time, output.time] = [output.time, input.time];
}

function addOrRemoveFile({ recipe: { files }, random }) {
  const name = `files/on/${random.pick(['x.txt', 'y z.txt', 'sub/w.txt'])}`;
  files[name] = files[name] ? undefined : { text: `${random.pick(WORDS)}\n` };
}

const isDownloaded = (recipe) => recipe.download !== undefined;

/** The recipe's archive is fetched, then another of its name, and then the first is unpacked. */
function* fetchAnotherOfOneName({ name, recipe, model, random, newWord }) {
  const other = name === 'left' ? 'right' : 'left';
  model.recipes[other].download = otherWord(random, recipe.download);
  model.recipes[other].fetchCode = newWord();
  yield { recipe: other, task: 'fetch' };
  recipe.unpackCode = newWord();
}

export const SOURCE_EDITS = [
  ...kinds(
    { group: 'edits', shows: true },
    {
      'adding or removing a file': addOrRemoveFile,
      'the executable bit': ({ recipe: { files } }) =>
        (files['files/on/script'].executable = !files['files/on/script'].executable),
      'where a link to a file leads': redirect('files/on/link', ['always', 'script', 'nowhere']),
      'where a link to a folder leads': redirect('files/on/folder-link', ['../dev', '../prod']),
      'renaming a file whose name is not UTF-8': swap(...latinPaths),
      'editing a file whose name is not UTF-8': (subject) =>
        rewrite(latinPaths.find((name) => subject.recipe.files[name]))(subject),
    },
  ),
  ...kinds(
    { group: 'edits', shows: true, on: hasSource('file://') },
    {
      'moving a file between two file:// folders': move,
      'swapping two files of one name': swap('files/dev/conf', 'files/prod/conf'),
      'an edit behind a link to a file': rewrite('behind/file'),
      'an edit behind a link to a folder': editBehindFolderLink,
      'a file earlier in FILESPATH': ({ recipe, random }) =>
        (recipe.shadow = recipe.shadow ? undefined : random.pick(WORDS)),
    },
  ),
  ...kinds(
    { group: 'edits', on: hasSource('file://') },
    {
      'a source file': editSource,
      'a comment in a source file': ({ recipe, random }) =>
        (recipe.comment = otherWord(random, recipe.comment)),
    },
  ),
  ...kinds(
    { group: 'edits', builtInOnly: true, on: hasSource('file://') },
    {
      'a patch': ({ recipe, random }) =>
        (recipe.patch = otherWord(random, recipe.patch, [undefined, ...WORDS])),
      'file times in a file:// folder': swapTimes,
      'a .git folder in a file:// folder': editGitFolder,
    },
  ),
  ...kinds(
    { group: 'edits', builtInOnly: true, on: hasSource('externalsrc') },
    {
      'an edit in an externalsrc tree': editSource,
      'a move in an externalsrc tree': move,
      'file times in an externalsrc tree': swapTimes,
      'a .git folder in an externalsrc tree': editGitFolder,
    },
  ),
  ...kinds(
    { group: 'edits', builtInOnly: true, shows: true, on: hasSource('layer') },
    {
      'an edit with S in the layer': editSource,
      'an edit behind a link to a file, with S in the layer': rewrite('behind/file'),
      'an edit behind a link to a folder, with S in the layer': editBehindFolderLink,
    },
  ),
  ...kinds(
    { group: 'edits', builtInOnly: true, on: (recipe, name) => name === 'tool-native' },
    {
      'where the sources come from': ({ recipe, random }) =>
        (recipe.source = otherWord(random, recipe.source, ['file://', 'externalsrc', 'layer'])),
    },
  ),
  ...kinds(
    { group: 'edits', shows: true, on: isDownloaded },
    {
      "a download's URL": ({ recipe, random }) =>
        (recipe.download = otherWord(random, recipe.download)),
    },
  ),
  ...kinds({ on: isDownloaded }, { 'two downloads of one name': fetchAnotherOfOneName }),
  ...kinds(
    { group: 'deletions', on: isDownloaded },
    {
      'deleting the downloads': ({ recipe, rig, layout, random, newWord }) => {
        rig.remove(random.pick([layout.downloads, `${layout.downloads}/v1.0.tar.gz`]));
        recipe.unpackCode = newWord();
      },
    },
  ),
];
