// The rules of SPDX 2.3 and of SLSA provenance v1. Set BAKEBOX_TEST_SPDX_SCHEMA to the path of the
// specification's schemas/spdx-schema.json to validate against that too.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import Ajv from 'ajv';
import parse from 'spdx-expression-parse';

export const hash = (algorithm, data) => createHash(algorithm).update(data).digest('hex');

/** Gives its relationships as `A TYPE B`, by the elements' names. */
export function checkSpdx(t, document) {
  const { packages, files, relationships, hasExtractedLicensingInfos = [] } = document;
  if (process.env.BAKEBOX_TEST_SPDX_SCHEMA) {
    const validate = new Ajv({ strict: false }).compile(
      JSON.parse(fs.readFileSync(process.env.BAKEBOX_TEST_SPDX_SCHEMA)),
    );
    t.true(validate(document), JSON.stringify(validate.errors));
  }
  t.like(document, { spdxVersion: 'SPDX-2.3', dataLicense: 'CC0-1.0', SPDXID: 'SPDXRef-DOCUMENT' });
  t.regex(document.creationInfo.created, /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$/);
  t.true(URL.canParse(document.documentNamespace));
  const elements = new Map(
    [document, ...packages, ...files].map((element) => [element.SPDXID, element]),
  );
  t.is(elements.size, 1 + packages.length + files.length);
  t.deepEqual(
    [...elements.keys()].filter((id) => !/^SPDXRef-[A-Za-z0-9.-]+$/.test(id)),
    [],
  );
  const sha1Of = (file) =>
    file.checksums.find(({ algorithm }) => algorithm === 'SHA1').checksumValue;
  for (const {
    SPDXID,
    licenseDeclared,
    downloadLocation,
    filesAnalyzed,
    packageVerificationCode,
  } of packages) {
    if (licenseDeclared !== 'NOASSERTION') parse(licenseDeclared);
    for (const id of licenseDeclared.match(/LicenseRef-[\w.-]+/g) ?? [])
      t.true(hasExtractedLicensingInfos.some(({ licenseId }) => licenseId === id));
    t.true(downloadLocation === 'NOASSERTION' || URL.canParse(downloadLocation));
    const held = relationships
      .filter((each) => each.spdxElementId === SPDXID && each.relationshipType === 'CONTAINS')
      .map(({ relatedSpdxElement }) => elements.get(relatedSpdxElement))
      .filter(({ fileName }) => fileName);
    t.is(filesAnalyzed, held.length > 0);
    if (filesAnalyzed)
      t.is(
        packageVerificationCode.packageVerificationCodeValue,
        hash('sha1', held.map(sha1Of).sort().join('')),
      );
  }
  const nameOf = (id) => elements.get(id).name ?? elements.get(id).fileName;
  return relationships.map(
    (each) =>
      `${nameOf(each.spdxElementId)} ${each.relationshipType} ${nameOf(each.relatedSpdxElement)}`,
  );
}

export function checkProvenance(t, statement) {
  const {
    subject,
    predicate: { buildDefinition, runDetails },
  } = statement;
  t.like(statement, {
    _type: 'https://in-toto.io/Statement/v1',
    predicateType: 'https://slsa.dev/provenance/v1',
  });
  t.true(subject.length > 0 && subject.every(({ digest }) => /^[0-9a-f]{64}$/.test(digest.sha256)));
  t.true([buildDefinition.buildType, runDetails.builder.id].every((uri) => URL.canParse(uri)));
  for (const { uri, digest = {}, ...rest } of buildDefinition.resolvedDependencies) {
    t.true(uri ? URL.canParse(uri) : Object.keys(digest).length > 0);
    t.true(Object.values(digest).every((value) => /^[0-9a-f]+$/.test(value)));
    t.deepEqual(Object.keys(rest), ['name', 'annotations']);
  }
}
