/** What the options `operations` and `introspection` keep from ruled users. */
import { BREAK, visit, type DocumentNode, type GraphQLError } from 'graphql';
import { HttpError } from '../errors.ts';
import { PersistedDocuments } from './persisted-documents.ts';

/** GraphQL's own, Varve's and Federation's. */
const SCHEMA_FIELDS = new Set(['__schema', '__type', '_classes', '_frames', '_service']);
const HINT = / Did you mean [^?]*\?/g;

const schemaFieldOf = new WeakMap<DocumentNode, string | undefined>();

export class Lockdown {
  readonly documents: PersistedDocuments | undefined;
  readonly #hidesSchema: boolean;

  private constructor(documents: PersistedDocuments | undefined, hidesSchema: boolean) {
    this.documents = documents;
    this.#hidesSchema = hidesSchema;
  }

  static async of(operations: string | object | undefined, hidesSchema: boolean) {
    const documents =
      operations === undefined ? undefined : await PersistedDocuments.read(operations);
    return new Lockdown(documents, hidesSchema);
  }

  /** For the document as the client sent it, since plugins may rewrite one that is allowed. */
  admit(document: DocumentNode): void {
    if (this.documents?.includes(document) === false) {
      const message = 'This operation is not one of the persisted documents that you may run';
      throw new HttpError(403, 'FORBIDDEN', message);
    }
    const field = this.#hidesSchema && schemaFieldOf.getOrInsertComputed(document, findSchemaField);
    if (field) throw new HttpError(403, 'FORBIDDEN', `Introspection is off, so ${field} is closed`);
  }

  /** graphql 16 has no option that leaves its hints out, so they are cut from the messages. */
  removeHints(errors: readonly GraphQLError[]): void {
    if (!this.#hidesSchema) return;
    for (const error of errors) error.message = error.message.replace(HINT, '');
  }
}

function findSchemaField(document: DocumentNode): string | undefined {
  let found: string | undefined;
  visit(document, {
    Field({ name }) {
      if (SCHEMA_FIELDS.has(name.value)) found = name.value;
      return found && BREAK;
    },
  });
  return found;
}
