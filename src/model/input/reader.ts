/**
 * Turns the documents of one request into stored ones. It is fed one top-level input at a time,
 * and holds back only what waits for a forward `@ref`.
 */
import type { Violation } from '../../common/errors.ts';
import { isJsonObject, type Json, jsonEquals, type JsonObject } from '../../json/value.ts';
import { Conversion } from '../conversion.ts';
import { type Body, SCHEMALESS_STEM } from '../document.ts';
import { escapedKeyIds } from '../escaped-ids.ts';
import {
  fitsKey,
  generateId,
  getIdProblem,
  ID_TOO_LONG,
  randomSuffix,
  subdocumentId,
} from '../ids.ts';
import { mapLinks } from '../map-nodes.ts';
import { subdocumentsOf } from '../members.ts';
import { printDocument } from '../print.ts';
import { type Report, toViolation } from '../report.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import { idIri, isStorable, type StoredId, type StoredName } from '../stored-iri.ts';
import { asParent, Captures, isPlaceholder, placeholdersInKey } from './captures.ts';
import { DocumentReader, type Parent, type Request } from './document-reader.ts';
import { Inference } from './inference.ts';
import { isMarkedSchemaless, isRawJson, schemalessBody } from './schemaless.ts';

export interface WrittenDocument {
  readonly id: StoredId;
  readonly body: Body;
  /** As it was submitted, for errors to repeat. */
  readonly input: JsonObject;
  /** Writing it a second time, or over itself, is no error and changes nothing. */
  readonly valueHash: boolean;
  /**
   * The submitted id is not what the key gives. That is an error unless a document of this id and
   * key exists, as one does that was written under an earlier context.
   */
  readonly idViolation?: Violation;
  /** The fields that were left out, and got their default. */
  readonly defaulted?: readonly Field[];
}

/** What `@linked-by` asks for; `addMember` applies it. */
export interface AddedLink {
  readonly parent: StoredId;
  readonly property: StoredName;
  /** A link's stored id, or a subdocument in input form. */
  readonly member: Json;
  /** Of a subdocument: its id, which lacks any position in a List until it has been added. */
  readonly id?: StoredId;
}

/** A document that is read, but whose links and id may still be open. */
interface Draft {
  readonly input: JsonObject;
  readonly reader: DocumentReader;
  readonly definition: ClassDefinition;
  readonly body: Body;
  readonly submitted: StoredId | undefined;
  readonly isKeyIntact: boolean;
  readonly capture: StoredId | undefined;
  readonly parents: readonly Parent[];
  /** Which top-level input it is, or lies in. */
  readonly position: number;
  readonly isTopLevel: boolean;
}

export interface InputOptions {
  /** Stores each input as a schemaless document. */
  readonly rawJson?: boolean;
  /** Takes a submitted id under any stem, as long as it ends in what the key gives. */
  readonly keepIds?: boolean;
  /** Refuses an id whose key is not escaped, for a caller that has looked its documents up by id. */
  readonly exactIds?: boolean;
  /** The inputs are stored documents with changes, so an optional field that they lack gets no default. */
  readonly isEdit?: boolean;
  /** Leaves `ids` empty, for a caller that has no use for them and may read millions. */
  readonly forgetsIds?: boolean;
  /** Changes the input of each document, nested ones included, once its class is known. */
  readonly prepare?: (input: JsonObject, definition: ClassDefinition) => JsonObject;
}

const NO_PARENTS: readonly Parent[] = [];

export class InputReader {
  readonly violations: Violation[] = [];
  /** One for each top-level input; undefined while it waits, or if it could not be worked out. */
  readonly ids: (StoredId | undefined)[] = [];
  readonly links: AddedLink[] = [];

  readonly #schema: Schema;
  readonly #rawJson: boolean;
  readonly #keepIds: boolean;
  readonly #exactIds: boolean;
  readonly #forgetsIds: boolean;
  readonly #prepare: InputOptions['prepare'];
  readonly #captures = new Captures();
  readonly #request: Request;
  #written: WrittenDocument[] = [];
  /** Which top-level input is being read. */
  #position = -1;

  constructor(
    schema: Schema,
    {
      rawJson = false,
      keepIds = false,
      exactIds = false,
      isEdit = false,
      forgetsIds = false,
      prepare,
    }: InputOptions = {},
  ) {
    this.#schema = schema;
    this.#rawJson = rawJson;
    this.#keepIds = keepIds;
    this.#exactIds = exactIds;
    this.#forgetsIds = forgetsIds;
    this.#prepare = prepare;
    this.#request = {
      schema,
      inference: new Inference(schema),
      captures: this.#captures,
      isEdit,
      readNested: (input, definition, parent) =>
        this.#readDocument(input, definition, new DocumentReader(this.#request), parent),
    };
  }

  /** The documents that this input completes: itself, those nested in it, and any that waited. */
  read(input: Json): WrittenDocument[] {
    this.#setId(++this.#position, undefined);
    const reader = new DocumentReader(this.#request);
    if (!isJsonObject(input)) {
      reader.expected('bad_field_value', 'an object', input);
      this.#report(reader, input, undefined, this.#position);
    } else if (this.#rawJson || isRawJson(input)) {
      this.#readSchemaless(input, reader, true);
    } else {
      this.#readTyped(input, reader);
    }
    this.#captures.settle();
    return this.#takeWritten();
  }

  /** Reports each `@ref` that stayed open, and returns the documents that held one. */
  finish(): WrittenDocument[] {
    this.#captures.close();
    return this.#takeWritten();
  }

  #setId(position: number, id: StoredId | undefined): void {
    if (!this.#forgetsIds) this.ids[position] = id;
  }

  #takeWritten(): WrittenDocument[] {
    const written = this.#written;
    this.#written = [];
    return written;
  }

  #readSchemaless(input: JsonObject, reader: DocumentReader, isRaw = false): void {
    const id = reader.id(input['@id'] ?? SCHEMALESS_STEM + randomSuffix(), '@id');
    if (id) this.#written.push({ id, body: schemalessBody(input, isRaw), input, valueHash: false });
    this.#setId(this.#position, id);
    this.#report(reader, input, id, this.#position);
  }

  #readTyped(input: JsonObject, reader: DocumentReader): void {
    if (isMarkedSchemaless(this.#schema, input)) return this.#readSchemaless(input, reader);
    const definition = this.#request.inference.getClass(input, undefined, reader);
    if (definition) {
      this.#readDocument(input, definition, reader);
      return;
    }
    this.#bind(reader.capture(input), undefined);
    const submitted = input['@id'];
    const id = typeof submitted === 'string' ? this.#schema.context.getId(submitted) : undefined;
    this.#report(reader, input, id, this.#position);
  }

  /** Returns the document's id or a placeholder for it; undefined if it cannot have one. */
  #readDocument(
    input: JsonObject,
    definition: ClassDefinition,
    reader: DocumentReader,
    holder?: DocumentReader,
  ): StoredId | undefined {
    const draft = this.#draft(input, definition, reader, holder === undefined);
    if (reader.open.length > 0) return this.#holdBack(draft);

    const id = this.#identify(draft, draft.body);
    if (id === undefined && holder) {
      // A nested document without an id cannot be named, so its problems are reported on its
      // holder.
      for (const { code, text, path } of reader.problems) holder.add(code, text, ...path);
    } else {
      this.#complete(draft, draft.body, id);
    }
    return id;
  }

  #draft(
    given: JsonObject,
    definition: ClassDefinition,
    reader: DocumentReader,
    isTopLevel: boolean,
  ): Draft {
    const input = this.#prepare?.(given, definition) ?? given;
    const capture = reader.capture(input);
    const linkedBy = input['@linked-by'] ?? undefined;
    const parents = linkedBy === undefined ? NO_PARENTS : reader.parents(linkedBy);
    const before = reader.problems.length;
    let submitted: StoredId | undefined;
    let body: Body;
    if (definition.subdocument) {
      const [only] = parents;
      if (before === 0 && parents.length !== 1) reportParents(definition, linkedBy, reader);
      body = only
        ? reader.subdocument(input, definition, this.#schema.context.compressName(only.property))
        : reader.body(input, definition);
    } else {
      if ((input['@id'] ?? null) !== null) submitted = reader.id(input['@id'], '@id');
      body = reader.body(input, definition);
    }
    const isKeyIntact = reader.isKeyIntact(definition, before);
    const position = this.#position;
    return {
      input: given,
      reader,
      definition,
      body,
      submitted,
      isKeyIntact,
      capture,
      parents,
      position,
      isTopLevel,
    };
  }

  #holdBack(draft: Draft): StoredId {
    const { reader, definition, body, parents } = draft;
    const captures = this.#captures;
    const resolve = () => mapLinks(this.#schema, body, (link) => captures.getId(link));
    const areKnown = (links: readonly StoredId[]) => links.every((link) => captures.getId(link));
    const inKey = placeholdersInKey(definition, body);
    const above = definition.subdocument ? parents.map(({ parent }) => parent) : [];
    const self = captures.newPlaceholder();

    captures.whenBound(draft.submitted ? [] : [...inKey, ...above.filter(isPlaceholder)], () => {
      const isKeyIntact = draft.isKeyIntact && areKnown(inKey);
      const keyed = inKey.length > 0 ? resolve() : body;
      this.#bind(self, this.#identify({ ...draft, isKeyIntact }, keyed));
    });

    const open = reader.open.map(({ placeholder }) => placeholder);
    captures.whenBound([self, ...open], () => {
      for (const { placeholder, path } of reader.open) {
        const problem = captures.getProblem(placeholder);
        if (problem) reader.add(problem.code, problem.text, ...path);
      }
      let resolved = resolve();
      if (reader.problems.length === 0 && areKnown(open)) {
        // Members of a Set may have turned out to be the same.
        resolved = new Conversion(this.#schema, this.#schema, reader).body(resolved);
      }
      const isKeyIntact = draft.isKeyIntact && areKnown(inKey);
      this.#complete({ ...draft, isKeyIntact }, resolved, captures.getId(self));
    });
    return captures.getId(self) ?? self;
  }

  /** Works out the id, and tells those that wait for it. */
  #identify(draft: Draft, body: Body): StoredId | undefined {
    const { definition, capture } = draft;
    const id =
      this.#getSubmitted(draft, body) ??
      (draft.isKeyIntact ? this.#generate(draft, body) : undefined);
    if (capture && definition.subdocument) this.#captures.bind(capture, { failure: 'subdocument' });
    this.#bind(capture, id);
    if (capture) this.#bind(asParent(capture), id);
    if (draft.reader.captured.length > 0) this.#identifyCaptured(draft, id);
    if (draft.isTopLevel) this.#setId(draft.position, id);
    return id;
  }

  #identifyCaptured({ reader, body }: Draft, id: StoredId | undefined): void {
    const parts = id ? subdocumentsOf(this.#schema, { id, body }) : [];
    const ids = new Map(parts.map((part) => [part.body, part.id]));
    for (const { capture, body: own } of reader.captured) {
      // Of equal members, a Set has kept only one.
      const found = ids.get(own) ?? parts.find((part) => jsonEquals(part.body, own))?.id;
      this.#bind(asParent(capture), found);
    }
  }

  /** The submitted id, or the generated one if the two differ only in that the key is escaped. */
  #getSubmitted({ submitted, definition, isKeyIntact }: Draft, body: Body): StoredId | undefined {
    const mayEscape = isKeyIntact && !this.#exactIds && definition.key.strategy === 'Lexical';
    if (!submitted || !mayEscape) return submitted;
    const generated = generateId(this.#schema, definition, body);
    const isMeant =
      generated !== submitted && escapedKeyIds(this.#schema, submitted).includes(generated);
    return isMeant ? generated : submitted;
  }

  #generate({ reader, definition, parents }: Draft, body: Body): StoredId | undefined {
    if (!definition.subdocument) {
      const id = generateId(this.#schema, definition, body);
      if (isStorable(id)) return id;
      reader.problems.push(ID_TOO_LONG);
      return undefined;
    }
    const parent = parents.length === 1 ? this.#captures.getId(parents[0]!.parent) : undefined;
    if (!parent) return undefined;
    const name = this.#schema.context.compressName(parents[0]!.property);
    return subdocumentId(this.#schema, parent, { name, family: { kind: 'optional' } }, [], body);
  }

  #complete(draft: Draft, body: Body, id: StoredId | undefined): void {
    const { reader, definition } = draft;
    if (id !== undefined && !definition.subdocument) {
      reader.checkOwner(id);
      this.#written.push(this.#toWritten(draft, body, id));
    }
    for (const { parent: link, property } of draft.parents) {
      const parent = this.#captures.getId(link);
      if (parent === undefined || id === undefined) continue;
      if (!definition.subdocument) {
        this.links.push({ parent, property, member: id });
        continue;
      }
      reader.checkOwner(parent);
      if (reader.problems.length > 0) continue;
      this.links.push({ parent, property, member: printDocument(this.#schema, { id, body }), id });
    }
    this.#report(reader, draft.input, id, draft.position, definition);
  }

  #toWritten(
    { input, definition, submitted, isKeyIntact, reader: { defaulted } }: Draft,
    body: Body,
    id: StoredId,
  ): WrittenDocument {
    const valueHash = definition.key.strategy === 'ValueHash';
    const problem = submitted && isKeyIntact && getIdProblem(this.#schema, definition, id, body);
    if (!problem || (this.#keepIds && fitsKey(this.#schema, definition, id, body)))
      return { id, body, input, valueHash, defaulted };
    const idViolation = toViolation(problem, this.#schema.context.compressId(id), idIri(id), input);
    return { id, body, input, valueHash, defaulted, idViolation };
  }

  #bind(placeholder: StoredId | undefined, id: StoredId | undefined): void {
    if (placeholder) this.#captures.bind(placeholder, id ? { id } : { failure: 'reported' });
  }

  #report(
    report: Report,
    input: Json,
    id: StoredId | undefined,
    position: number,
    definition?: ClassDefinition,
  ): void {
    if (report.problems.length === 0) return;
    const unnamed = `Input ${position + 1}${definition ? ` (${definition.name})` : ''}`;
    const subject = id ? this.#schema.context.compressId(id) : unnamed;
    for (const found of report.violations(subject, id && idIri(id), input))
      this.violations.push(found);
  }
}

function reportParents(
  definition: ClassDefinition,
  linkedBy: Json | undefined,
  report: Report,
): void {
  if (linkedBy === undefined) {
    const text = `${definition.name} is a subdocument; write it inside its parent, or give @linked-by`;
    report.add('inserted_subdocument_as_document', text);
  } else {
    report.expected('not_one_parent_for_subdocument', 'exactly one parent', linkedBy, '@linked-by');
  }
}
