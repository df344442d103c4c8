/** Violations are found in all the data. This leaves of them what a ruled user may be told. */
import type { Violation } from '../common/errors.ts';
import type { Document, FieldKey } from '../model/document.ts';
import { getField } from '../model/layout.ts';
import { getClass } from '../model/members.ts';
import type { Schema } from '../model/schema.ts';
import { toStoredId, type StoredId } from '../model/stored-iri.ts';

export interface Knowledge {
  /** With nothing left out. */
  readonly schema: Schema;
  /** Undefined if the user cannot see it. */
  getDocument(id: StoredId): Promise<Document | undefined>;
  /** Whether the user sees all that the document has in this field. */
  knows(id: StoredId, key: FieldKey): Promise<boolean>;
}

const UNIQUE = 'unique_constraint_violation';
const HOLDER = / must be unique, but (\S+) has the same$/;
const DELETED = / is being deleted$/;

const STILL_LINKED: Violation = {
  code: 'deleted_object_still_referenced',
  path: [],
  message: 'A document cannot be deleted, since something links to it',
};

const HIDDEN: Violation = {
  code: 'hidden_data_violation',
  path: [],
  message: 'The change would make something invalid that you cannot see',
};

export async function screenViolations(
  violations: readonly Violation[],
  knowledge: Knowledge,
): Promise<Violation[]> {
  // How many hidden documents are at fault must not show either.
  const shown = new Map<string, Violation>();
  for (const violation of violations) {
    const screened = await screen(violation, knowledge);
    shown.set(screened.message, screened);
  }
  return [...shown.values()];
}

async function screen(violation: Violation, knowledge: Knowledge): Promise<Violation> {
  const { schema } = knowledge;
  const { code, documentId, path, message } = violation;
  const vague = DELETED.test(message) ? STILL_LINKED : HIDDEN;
  const document = documentId ? await knowledge.getDocument(toStoredId(documentId)) : undefined;
  const definition = document && getClass(schema, document.body);
  const field = definition && path[0] !== undefined && getField(schema, definition, path[0]);
  if (!field) return vague;
  const isKnown = await knowledge.knows(document.id, field.key);
  if (code !== UNIQUE) return isKnown ? violation : vague;

  const holder = HOLDER.exec(message)?.[1];
  const holderId = holder === undefined ? undefined : schema.context.getId(holder);
  const groups = [definition, ...definition.ancestors].flatMap(({ unique }) => unique);
  let isOpen = holderId !== undefined;
  for (const { key } of groups.filter(([first]) => first!.key === field.key).flat())
    isOpen &&= (await knowledge.knows(document.id, key)) && (await knowledge.knows(holderId!, key));
  if (isOpen) return violation;
  const subject = schema.context.compressId(document.id) + (isKnown ? `, field ${field.name}` : '');
  const taken = `${subject}: a value that must be unique is taken`;
  return { code, documentId, path: isKnown ? path : [], message: taken };
}
