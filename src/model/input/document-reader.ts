/** Reads one document of a request, and remembers the links in it that have no id yet. */
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import type { Body } from '../document.ts';
import { show, type Step } from '../report.ts';
import type { ClassDefinition, Field, Schema } from '../schema.ts';
import type { StoredId, StoredName } from '../stored-iri.ts';
import { BodyReader } from './body-reader.ts';
import { asParent, type Captures, isPlaceholder, placeholderFor } from './captures.ts';
import type { Inference } from './inference.ts';

export interface Request {
  readonly schema: Schema;
  readonly inference: Inference;
  readonly captures: Captures;
  readonly isEdit: boolean;
  /** Reads a nested document as one of its own, and returns a link to it. */
  readNested(
    input: JsonObject,
    definition: ClassDefinition,
    parent: DocumentReader,
  ): StoredId | undefined;
}

/** One entry of `@linked-by`. `parent` may be a placeholder. */
export interface Parent {
  readonly parent: StoredId;
  readonly property: StoredName;
}

export class DocumentReader extends BodyReader {
  readonly open: { readonly placeholder: StoredId; readonly path: readonly Step[] }[] = [];
  /** The subdocuments inside it that have a `@capture`. Their ids follow from its own. */
  readonly captured: { readonly capture: StoredId; readonly body: Body }[] = [];
  readonly #request: Request;

  constructor(request: Request) {
    super(request.schema, request.inference);
    this.#request = request;
  }

  /** The placeholder that this input's `@capture` names, for the caller to bind. */
  capture(input: JsonObject): StoredId | undefined {
    const name = input['@capture'];
    if (name === undefined) return undefined;
    if (typeof name !== 'string')
      return this.expected('bad_field_value', 'a name', name, '@capture');
    return (
      this.#request.captures.declare(name) ??
      this.add('capture_id_already_bound', `${show(name)} is captured twice`, '@capture')
    );
  }

  parents(linkedBy: Json): Parent[] {
    const entries = isJsonArray(linkedBy) ? linkedBy : [linkedBy];
    return this.within('@linked-by', () => entries.flatMap((entry) => this.#parent(entry) ?? []));
  }

  /** A document counts as new until it turns out to replace one; see `replacing`. */
  protected override isNew(input: JsonObject, definition: ClassDefinition): boolean {
    return !definition.subdocument || (!this.#request.isEdit && super.isNew(input, definition));
  }

  protected nested(input: JsonObject, definition: ClassDefinition, field: Field): Json | undefined {
    if (!definition.subdocument)
      return this.#note(this.#request.readNested(input, definition, this));
    const capture = this.capture(input);
    if (capture) this.#request.captures.bind(capture, { failure: 'subdocument' });
    const body = this.subdocument(input, definition, field.name);
    if (capture) this.captured.push({ capture, body });
    return body;
  }

  protected reference(name: string): StoredId | undefined {
    return this.#resolve(placeholderFor(name));
  }

  #resolve(placeholder: StoredId): StoredId | undefined {
    return this.#request.captures.getId(placeholder) ?? this.#note(placeholder);
  }

  #note(link: StoredId | undefined): StoredId | undefined {
    if (link && isPlaceholder(link)) this.open.push({ placeholder: link, path: [...this.path] });
    return link;
  }

  #parent(entry: Json): Parent | undefined {
    const written = isJsonObject(entry) ? entry['@property'] : undefined;
    const property = typeof written === 'string' && this.schema.context.getName(written);
    if (!isJsonObject(entry) || !property) {
      return this.expected('no_property_specified', "the parent's property in @property", entry);
    }
    const parent = this.#parentLink(entry);
    return parent && { parent, property };
  }

  #parentLink(entry: JsonObject): StoredId | undefined {
    const id = entry['@id'];
    if (typeof id === 'string') return this.link(id, this.schema.classes.values());
    if (id !== undefined && !isJsonObject(id)) {
      return this.expected('link_id_not_valid', 'an id or {"@ref": name}', id);
    }
    const name = (id ?? entry)['@ref'];
    if (typeof name === 'string') return this.#resolve(asParent(placeholderFor(name)));
    const code = id ? 'no_ref_specified' : 'no_ref_or_id_specified';
    return this.expected(code, "the parent's @id or @ref", entry);
  }
}
