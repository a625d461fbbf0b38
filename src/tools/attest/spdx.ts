import { sha256 } from '../../common/hash.js';
import { qualify } from '../../plan/graph.js';
import type { Inventory, Member } from './inventory.js';
import {
  fileElement,
  idOf,
  recipeElement,
  sourceElement,
  systemElement,
  toolchainElement,
  type Element,
} from './spdx-elements.js';

export interface SpdxOptions {
  readonly created: Date;
  readonly supplier?: string;
  /** A URL under which the document's own is made up. */
  readonly namespace?: string;
}

const DOCUMENT = 'SPDXRef-DOCUMENT';
const USUAL_NAMESPACE = 'https://spdx.org/spdxdocs';

/** Elements and relationships, each once. */
class Graph {
  readonly packages = new Map<string, Element>();
  readonly files = new Map<string, Element>();
  readonly relationships = new Map<string, object>();

  addPackage(element: Element): string {
    this.packages.set(element.SPDXID, element);
    return element.SPDXID;
  }

  addFile(element: Element): string {
    this.files.set(element.SPDXID, element);
    return element.SPDXID;
  }

  relate(spdxElementId: string, relationshipType: string, relatedSpdxElement: string): void {
    const relationship = { spdxElementId, relationshipType, relatedSpdxElement };
    this.relationships.set(JSON.stringify(relationship), relationship);
  }
}

function addMember(graph: Graph, member: Member, supplier: string | undefined): void {
  const id = graph.addPackage(recipeElement(member, supplier));
  for (const source of member.sources)
    graph.relate(id, 'GENERATED_FROM', graph.addPackage(sourceElement(source)));
  for (const file of member.inputs)
    graph.relate(id, 'GENERATED_FROM', graph.addFile(fileElement(file, '')));
  for (const file of member.files ?? [])
    graph.relate(id, 'CONTAINS', graph.addFile(fileElement(file, member.label)));
  for (const toolchain of member.toolchains)
    graph.relate(graph.addPackage(toolchainElement(toolchain)), 'BUILD_TOOL_OF', id);
  for (const [kind, labels] of [
    ['BUILD', member.buildNeeds],
    ['RUNTIME', member.runtimeNeeds],
  ] as const) {
    for (const other of labels.map((label) => idOf('Recipe', label))) {
      // Many readers know only the general relationship.
      graph.relate(id, 'DEPENDS_ON', other);
      graph.relate(other, `${kind}_DEPENDENCY_OF`, id);
    }
  }
  const { recipes = [], system = [] } = member.contents ?? {};
  for (const name of recipes.filter((each) => each !== member.recipe.pn))
    graph.relate(id, 'CONTAINS', idOf('Recipe', qualify(member.recipe.multiconfig, name)));
  for (const file of system) graph.relate(id, 'CONTAINS', graph.addPackage(systemElement(file)));
}

function unlistedLicences(members: readonly Member[]): object[] | undefined {
  const names = new Map(members.flatMap(({ licence }) => [...licence.unlisted]));
  const described = [...names].map(([licenseId, name]) => ({
    licenseId,
    name,
    extractedText: `A recipe's LICENSE names "${name}", which is not on the SPDX licence list.`,
  }));
  return described.length > 0 ? described : undefined;
}

/**
 * An SPDX 2.3 document. Its namespace comes from its content, so the same build always gives the
 * same bytes.
 */
export function spdxDocument(
  { target, members, layers, bakeboxVersion }: Inventory,
  options: SpdxOptions,
): object {
  const { created, supplier, namespace } = options;
  const graph = new Graph();
  graph.relate(DOCUMENT, 'DESCRIBES', idOf('Recipe', target.label));
  for (const member of new Set([target, ...members])) addMember(graph, member, supplier);
  for (const layer of layers)
    graph.relate(
      idOf('Recipe', target.label),
      'GENERATED_FROM',
      graph.addPackage(sourceElement(layer)),
    );
  const name = `${target.recipe.pn}-${target.recipe.pv}`;
  const body = {
    creationInfo: {
      created: created.toISOString().replace(/\.\d+/, ''),
      creators: [
        `Tool: bakebox-${bakeboxVersion}`,
        ...(supplier ? [`Organization: ${supplier}`] : []),
      ],
    },
    packages: [...graph.packages.values()],
    files: [...graph.files.values()],
    hasExtractedLicensingInfos: unlistedLicences(members),
    relationships: [...graph.relationships.values()],
  };
  const home = (namespace ?? USUAL_NAMESPACE).replace(/\/+$/, '');
  const documentNamespace = `${home}/${encodeURIComponent(name)}-${sha256(JSON.stringify(body)).slice(0, 32)}`;
  return {
    spdxVersion: 'SPDX-2.3',
    dataLicense: 'CC0-1.0',
    SPDXID: DOCUMENT,
    name,
    documentNamespace,
    ...body,
  };
}
