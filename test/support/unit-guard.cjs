// Loaded before each unit test, so that one which needs a native module fails on every machine,
// not only in a fresh clone. engine.js does the same for one that needs an engine.
process.dlopen = (_, file) => {
  throw new Error(`a *.unit.test.js file cannot load a native module: ${file}`);
};
