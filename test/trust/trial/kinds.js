// Every kind of thing that the trial does between two builds, or during one.
//
// A kind has a `name` and `act(subject)`, which changes the model or the build directory. Step
// describes the subject. If `act` is a generator, each `yield` runs a build, and may give:
//   task     what to run, if not do_build        force  adds -f
//   mayFail  the build need not succeed          gates  what to do at each gate, by `TASK.SIDE`
// A kind may also have:
//   on(recipe, name)  which recipes it suits
//   group             only kinds of one group share a step; a kind with none is alone in its step
//   builtInOnly       in a BitBake build directory this is the layer's business
//   shows             the clean result must change, or else the trial is blind to this kind
import { EDITS_DURING_BUILDS } from './kinds/during-builds.js';
import { HAND_EDITS } from './kinds/hand-edits.js';
import { METADATA_EDITS } from './kinds/metadata.js';
import { SOURCE_EDITS } from './kinds/sources.js';
import { UPSETS } from './kinds/upsets.js';

const KINDS = [
  ...METADATA_EDITS,
  ...SOURCE_EDITS,
  ...EDITS_DURING_BUILDS,
  ...HAND_EDITS,
  ...UPSETS,
];

export const kindsFor = (layout) => KINDS.filter((kind) => layout.isBuiltIn || !kind.builtInOnly);
