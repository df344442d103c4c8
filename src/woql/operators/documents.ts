/** Operators on whole documents, as the document API reads and writes them. */
import { SchemaViolationError } from '../../common/errors.ts';
import { countValues, type JsonObject } from '../../json/value.ts';
import { spellingsOf } from '../../model/escaped-ids.ts';
import { generatedKey } from '../../model/defaults.ts';
import { InputReader } from '../../model/input/reader.ts';
import { getClass } from '../../model/members.ts';
import { idIri, isStorable, toStoredId, type StoredId } from '../../model/stored-iri.ts';
import { XSD_STRING } from '../../model/triples/triple.ts';
import { unfoldDocument } from '../../query/unfold.ts';
import { findDocuments } from '../../query/find.ts';
import { resolveId } from '../../query/resolve-ids.ts';
import type { Clause } from '../clause.ts';
import { refusal, unbound } from '../errors.ts';
import { namesOf, withInputs } from '../goal.ts';
import { bindAnswers, type Operator, type Operators } from '../operator.ts';
import { expand } from '../read-value.ts';
import { fromPlainJson, wrongOperand, opened, toPlainJson } from '../values/literals.ts';
import {
  BYTES_PER_NEW_VALUE,
  Dictionary,
  freeVariables,
  isFree,
  isLiteral,
  resolve,
  sizeOf,
  type Term,
} from '../values/term.ts';
import { writing } from '../writes/writing.ts';

/** Takes a string as well as an IRI, since a document's `@id` and links are read as strings. */
function idOf({ place }: Clause, term: Term): StoredId {
  if (typeof term === 'string') return toStoredId(term);
  if (isLiteral(term) && term.datatype === XSD_STRING)
    return toStoredId(expand(place.context, term.text, '@base'));
  throw wrongOperand('the id of a document', term);
}

const read: Operator = (clause) => {
  const { source } = clause.resource;
  const [identifier, output] = [clause.value('identifier'), clause.value('document')];
  return withInputs([identifier], async ([given], next) => {
    const id = idOf(clause, given!);
    let [document] = isStorable(id)
      ? await findDocuments(source, [await resolveId(source, id)])
      : [];
    if (!document) return true;
    for (const field of (source.complete &&
      getClass(source.schema, document.body)?.fields.values()) ??
      []) {
      document = await source.complete!(document, field);
    }
    const printed = await unfoldDocument(source.schema, document, (ids) =>
      source.getDocuments(ids),
    );
    clause.machine.budget.requireRoom(countValues(printed) * BYTES_PER_NEW_VALUE);
    return bindAnswers(clause, [output], [[fromPlainJson(printed)]], next);
  });
};

function storing(kind: 'insert' | 'update'): Operator {
  return (clause) => {
    const { machine, resource } = clause;
    const { schema } = resource.source;
    const [template, identifier] = [clause.value('document'), clause.optional('identifier')];
    return writing(clause, resource, () => {
      const free = freeVariables(template);
      if (free.length > 0) throw unbound(namesOf(free));
      const content = opened(resolve(template));
      if (!(content instanceof Dictionary)) throw wrongOperand('a document', content);
      let input = toPlainJson(content) as JsonObject;

      // The id is worked out now, because the row and later writes may use it.
      const reader = new InputReader(schema);
      const document = reader.read(input).find((one) => one.id === reader.ids[0]);
      const submitted =
        identifier === undefined || isFree(identifier)
          ? undefined
          : idOf(clause, resolve(identifier));
      let id = document?.id;
      if (document && !('@id' in input)) input = { ...input, ...generatedKey(schema, document) };
      const isRandom =
        document && (getClass(schema, document.body)?.key.strategy ?? 'Random') === 'Random';
      if (isRandom && !('@id' in input))
        input = { ...input, '@id': idIri((id = submitted ?? document.id)) };
      if (identifier !== undefined) {
        if (id === undefined)
          throw reader.violations.length > 0
            ? new SchemaViolationError(reader.violations)
            : wrongOperand('a document whose id needs no @ref', content);
        if (submitted === undefined) machine.unify(identifier, idIri(id));
        else if (!spellingsOf(schema, submitted).includes(id))
          throw mismatch(idIri(submitted), idIri(id));
      }
      return { kind, id, input, mayExist: document?.valueHash === true, size: sizeOf(content) };
    });
  };
}

function mismatch(submitted: string, generated: string) {
  const message = `The identifier is ${submitted}, but the document's own id is ${generated}`;
  return refusal('submitted_id_does_not_match_generated_id', message, {
    submittedId: submitted,
    generatedId: generated,
  });
}

const remove: Operator = (clause) => {
  const identifier = clause.value('identifier');
  return writing(clause, clause.resource, () => ({
    kind: 'delete',
    id: idOf(clause, resolve(identifier)),
    size: 1,
  }));
};

export const DOCUMENTS: Operators = {
  ReadDocument: read,
  InsertDocument: storing('insert'),
  UpdateDocument: storing('update'),
  DeleteDocument: remove,
  ReadObject: read,
  UpdateObject: storing('update'),
  DeleteObject: remove,
};
