/** Writes one document, as a commit or as a proposal, unless it has changed since it was read. */
import { printJson } from '../../json/print.ts';
import type { JsonObject } from '../../json/value.ts';
import { navigate } from '../address.ts';
import { SCHEMALESS } from '../classes/classes.ts';
import { graphql } from '../generated/data/index.ts';
import { useWorkspace } from '../workspace/workspace.ts';

const Insert = graphql(`
  mutation Insert($json: JSON!, $isRaw: Boolean!, $message: String!) {
    _insertDocuments(json: $json, raw_json: $isRaw)
    _commitInfo(message: $message)
  }
`);

const Replace = graphql(`
  mutation Replace($id: ID!, $version: Int!, $json: JSON!, $isRaw: Boolean!, $message: String!) {
    _requireVersion(id: $id, version: $version)
    _replaceDocuments(json: $json, raw_json: $isRaw)
    _commitInfo(message: $message)
  }
`);

const Delete = graphql(`
  mutation Delete($id: ID!, $version: Int!, $message: String!) {
    _requireVersion(id: $id, version: $version)
    _deleteDocuments(ids: [$id])
    _commitInfo(message: $message)
  }
`);

const Submit = graphql(`
  mutation Submit($id: ID, $version: Int!, $document: JSONValue, $message: String!) {
    _submitMutation(entityId: $id, baseVersion: $version, newValue: $document, message: $message) {
      id
    }
  }
`);

export interface Write {
  /** Undefined for a new document. */
  readonly id?: string;
  readonly version: number;
  /** The new content, or null to delete the document. */
  readonly document: JsonObject | null;
  readonly isSchemaless?: boolean;
  readonly message: string;
}

export function useSave() {
  const { mutate, classes } = useWorkspace();
  return {
    /** Commits the write, and then opens the document's page unless it was deleted. */
    async commit({ id, version, document, isSchemaless: isRaw = false, message }: Write) {
      const json = printJson(document);
      if (id === undefined) {
        const { _insertDocuments: ids } = await mutate(Insert, { json, isRaw, message });
        id = classes.shorten(ids[0]!);
      } else if (document) {
        await mutate(Replace, { id, version, json, isRaw, message });
      } else {
        return void (await mutate(Delete, { id, version, message }));
      }
      navigate({ view: 'document', id }, { force: true });
    },

    /** Submits the write as a proposal, and then opens the proposal's page. */
    async propose({ id, version, document, isSchemaless, message }: Write) {
      const value =
        isSchemaless && id === undefined ? { ...document, '@type': SCHEMALESS } : document;
      const { _submitMutation } = await mutate(Submit, { id, version, document: value, message });
      navigate({ view: 'proposal', id: _submitMutation.id }, { force: true });
    },
  };
}
