import { fail } from '../../common/diagnostic.js';
import type { Build, Entry, RevisionDatabase } from './revision-database.js';
import { REVISION } from './numbering.js';
import type { RemotePrService } from './remote.js';

export interface Service {
  readonly revisionDatabase: RevisionDatabase;
  readonly upstream?: RemotePrService;
  /** A read-only service says what it would hand out, and records nothing. */
  readonly readOnly?: boolean;
}

export type PrRequest = Readonly<Record<string, unknown>>;

const FIELDS = ['version', 'pkgarch', 'checksum'] as const;

function fieldsOf<Name extends keyof Build>(
  request: PrRequest,
  ...names: Name[]
): Pick<Build, Name> {
  const missing = names.find((name) => typeof request[name] !== 'string');
  if (missing) fail('pr-request', `the request to the PR service has no ${missing}`);
  return Object.fromEntries(names.map((name) => [name, request[name]])) as Pick<Build, Name>;
}

async function exported(revisionDatabase: RevisionDatabase, request: PrRequest): Promise<unknown> {
  const entries = await revisionDatabase.entries(
    fieldsOf(request, ...FIELDS.filter((name) => request[name])),
  );
  const latest = [
    ...new Map(
      entries.map((entry) => [JSON.stringify([entry.version, entry.pkgarch]), entry]),
    ).values(),
  ];
  const chosen = request['history'] ? entries : latest;
  // OpenEmbedded compares the values with >, so they are numbers wherever they can be.
  const whole = chosen.every(({ value }) => /^\d+$/.test(value));
  const columns = [...FIELDS, 'value'].map((name, index) => ({
    name,
    type: 'TEXT',
    notnull: 1,
    dflt_value: null,
    pk: index + 1,
  }));
  return {
    metainfo: request['colinfo']
      ? { tbl_name: 'revisions', core_ver: '2.0.0', col_info: columns }
      : {},
    datainfo: chosen.map((entry) => ({
      ...entry,
      value: whole ? Number(entry.value) : entry.value,
    })),
  };
}

/** The latest revision of a build. A request with `history` wants its first one. */
async function recorded(
  revisionDatabase: RevisionDatabase,
  request: PrRequest,
): Promise<string | undefined> {
  const entries = await revisionDatabase.entries(fieldsOf(request, ...FIELDS));
  return entries.at(request['history'] ? 0 : -1)?.value;
}

async function handOut(
  { revisionDatabase, upstream, readOnly }: Service,
  request: PrRequest,
): Promise<string> {
  const build = fieldsOf(request, ...FIELDS);
  const earlier = request['history'] ? await recorded(revisionDatabase, request) : undefined;
  return (
    earlier ??
    revisionDatabase.revision(build, { record: !readOnly, upstream: await upstream?.known(build) })
  );
}

/** Answers one request of BitBake's PR protocol. */
export async function answerRequest(
  service: Service,
  name: string,
  request: PrRequest,
): Promise<unknown> {
  const { revisionDatabase, readOnly = false } = service;
  const highest = async (...fields: (keyof Build)[]): Promise<Entry | undefined> =>
    (await revisionDatabase.entries(fieldsOf(request, ...fields))).at(-1);
  switch (name) {
    case 'ping':
      return { alive: true };
    case 'is-readonly':
      return { readonly: readOnly };
    case 'get-pr':
      return { value: await handOut(service, request) };
    case 'test-pr':
      return { value: (await recorded(revisionDatabase, request)) ?? null };
    case 'test-package':
      return { value: (await highest('version', 'pkgarch')) !== undefined };
    case 'max-package-pr':
      return { value: (await highest('version', 'pkgarch'))?.value ?? null };
    case 'export':
      return exported(revisionDatabase, request);
    case 'import-one': {
      const value = String(request['value']);
      if (!REVISION.test(value)) fail('pr-request', `"${value}" is not a revision`);
      if (readOnly) return null;
      await revisionDatabase.add({ ...fieldsOf(request, ...FIELDS), value });
      return { value: request['value'] };
    }
    default:
      return fail('pr-request', `the PR service knows no request named ${name}`);
  }
}
