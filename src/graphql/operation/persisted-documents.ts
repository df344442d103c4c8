/** The operations that an application's build has listed, which are all that its ruled users may run. */
import { readFile } from 'node:fs/promises';
import {
  Kind,
  OperationTypeNode,
  parse,
  print,
  visit,
  type ASTNode,
  type DocumentNode,
} from 'graphql';
import { VarveError } from '../../common/errors.ts';
import { isJsonObject } from '../../json/value.ts';

const APOLLO_FORMAT = 'apollo-persisted-query-manifest';

interface Sent {
  readonly query?: string;
  readonly documentId?: unknown;
  readonly extensions?: Readonly<Record<string, unknown>> | null;
}

export class PersistedDocuments {
  readonly #textById = new Map<string, string>();
  readonly #forms = new Set<string>();
  readonly #verdicts = new WeakMap<DocumentNode, boolean>();

  /** `source` is the path of a JSON file, or its content. */
  static async read(source: string | object): Promise<PersistedDocuments> {
    const isFile = typeof source === 'string';
    try {
      return new PersistedDocuments(isFile ? JSON.parse(await readFile(source, 'utf8')) : source);
    } catch (cause) {
      const message = `Cannot read the operations${isFile ? ` in ${source}` : ''}: ${(cause as Error).message}`;
      throw new VarveError('BAD_INPUT', message, { cause });
    }
  }

  private constructor(manifest: unknown) {
    for (const [id, text] of entriesOf(manifest)) {
      if (typeof id !== 'string' || id === '') throw new Error('An operation has no id');
      const name = JSON.stringify(id);
      if (typeof text !== 'string') throw new Error(`${name} must be the text of a document`);
      if ((this.#textById.get(keyOf(id)) ?? text) !== text)
        throw new Error(`${name} is the id of two documents`);
      this.#textById.set(keyOf(id), text);
      this.#forms.add(normalForm(parseListed(name, text)));
    }
  }

  /** The request with the text of the listed document that it names. Undefined if it names none. */
  resolve<Request extends Sent>(request: Request): Request | undefined {
    const { documentId, ...rest } = request;
    const { persistedQuery, ...extensions } = request.extensions ?? {};
    const hash = isJsonObject(persistedQuery) ? persistedQuery.sha256Hash : persistedQuery;
    const id = documentId ?? hash;
    const query = typeof id === 'string' ? this.#textById.get(keyOf(id)) : undefined;
    if (query !== undefined) return { ...rest, extensions, query } as unknown as Request;
    // A WebSocket's message must have a query, so its client sends an empty one.
    if (id && request.query === '')
      throw new VarveError('NOT_FOUND', 'No persisted document has this id');
    return undefined;
  }

  includes(document: DocumentNode): boolean {
    return this.#verdicts.getOrInsertComputed(document, () =>
      this.#forms.has(normalForm(document)),
    );
  }
}

/** Clients send a hash with or without the name of its algorithm. */
const keyOf = (id: string) => id.replace(/^sha256:/, '');

function entriesOf(manifest: unknown): [id: unknown, text: unknown][] {
  if (!isJsonObject(manifest))
    throw new Error("Expected an object of documents by id, or Apollo's manifest");
  if (manifest.format !== APOLLO_FORMAT) return Object.entries(manifest);
  const { version, operations } = manifest;
  if (version !== 1 || !Array.isArray(operations))
    throw new Error("Expected version 1 of Apollo's manifest, with a list of operations");
  return (operations as ({ id?: unknown; body?: unknown } | null)[]).map((one) => [
    one?.id,
    one?.body,
  ]);
}

function parseListed(name: string, text: string): DocumentNode {
  try {
    const document = parse(text, { noLocation: true });
    if (document.definitions.some(({ kind }) => kind === Kind.OPERATION_DEFINITION))
      return document;
    throw new Error('It has no operation');
  } catch (cause) {
    throw new Error(`${name} is invalid. ${(cause as Error).message}`, { cause });
  }
}

/**
 * Equal for documents that do the same. The tools that write a list sort its documents, and clients
 * add `__typename`, so the text that a client sends is seldom the listed one to the letter.
 */
function normalForm(document: DocumentNode): string {
  /** Whether the visit is among the root fields of a mutation, which run in order. */
  let isOrdered = false;
  let fieldDepth = 0;
  return print(
    visit(document, {
      Document: { leave: (node) => ({ ...node, definitions: sorted(node.definitions) }) },
      FragmentDefinition: (node) => void (isOrdered = node.typeCondition.name.value === 'Mutation'),
      OperationDefinition: {
        enter: (node) => void (isOrdered = node.operation === OperationTypeNode.MUTATION),
        leave: (node) => ({ ...node, variableDefinitions: sorted(node.variableDefinitions) }),
      },
      Directive: { leave: (node) => ({ ...node, arguments: sorted(node.arguments) }) },
      Field: {
        enter: () => void fieldDepth++,
        leave(node) {
          fieldDepth--;
          if (node.name.value === '__typename' && !node.alias) return null;
          return { ...node, arguments: sorted(node.arguments) };
        },
      },
      SelectionSet: {
        leave: (node) =>
          isOrdered && fieldDepth === 0 ? node : { ...node, selections: sorted(node.selections) },
      },
    }),
  );
}

function sorted<Node extends ASTNode>(nodes: readonly Node[] = []): Node[] {
  return nodes.toSorted((a, b) => +(labelOf(a) > labelOf(b)) - +(labelOf(a) < labelOf(b)));
}

function labelOf(node: ASTNode): string {
  if (node.kind === Kind.VARIABLE_DEFINITION) return node.variable.name.value;
  if (node.kind === Kind.INLINE_FRAGMENT) return `on ${node.typeCondition?.name.value}`;
  if (node.kind === Kind.FIELD) return (node.alias ?? node.name).value;
  return `${node.kind} ${'name' in node ? node.name?.value : ''}`;
}
