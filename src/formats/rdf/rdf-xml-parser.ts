/**
 * The library's parser, made safe for any file. By itself it accepts a file that is cut off, keeps
 * only the last piece of a text with comments or CDATA in it, drops misplaced text and attributes
 * in silence, and sets no bound on entities.
 */
import { RdfXmlParser, type IActiveTag } from 'rdfxml-streaming-parser';
import { VarveError } from '../../common/errors.ts';
import { MAX_JSON_DEPTH } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import { isEmbeddedFile, requireShortIri } from './portable.ts';
import { MAX_ATTRIBUTES } from './rdf-xml-counter.ts';
import { escapeXml } from './rdf-xml-writer.ts';
import { requireShortPrefix, type LibraryQuad } from './syntax.ts';

/** Entities may add this many characters, and so many more for each one read. */
const SPARE_EXPANSION = 1_000_000;
const EXPANSION_PER_CHARACTER = 10;
/** Its entities are all defined in one step. */
const MAX_DOCTYPE_LENGTH = 2 * 1024 * 1024;

const DECLARATION = /<!ENTITY\s+(?:([^\s%"'<>]+)\s+(?:"([^"<]*)"|'([^'<]*)')\s*>)?/g;
const REFERENCE = /&([^\s&;]*);/g;
/** Early tools wrote these without `rdf:`. RDF/XML 1.1, section 6.1.4, still reads them. */
const BARE_ATTRIBUTES = new Set(['about', 'ID', 'resource', 'parseType', 'type']);

interface Internals {
  readonly saxParser: {
    readonly ENTITIES: Record<string, string | undefined>;
    /** Of the tag that is being read. A listener for them would slow all parsing severalfold. */
    readonly attribList: readonly unknown[];
    write(chunk: string | null): void;
  };
  readonly activeTagStack: IActiveTag[];
  readonly dataFactory: { namedNode: RdfXmlParser['uriToNamedNode'] };
}

type Tag = Parameters<RdfXmlParser['onTag']>[0];

function requireFewAttributes(count: number): void {
  if (count <= MAX_ATTRIBUTES) return;
  throw new VarveError('LIMIT_EXCEEDED', `An XML element may have ${MAX_ATTRIBUTES} attributes`);
}

export class GuardedParser extends RdfXmlParser {
  readonly #internals = this as unknown as Internals;
  readonly #onQuad: (quad: LibraryQuad) => void;
  #text = '';
  #expansionLeft = SPARE_EXPANSION;
  #hasStarted = false;

  constructor(baseIRI: string, onQuad: (quad: LibraryQuad) => void) {
    super({ baseIRI, trackPosition: true });
    this.#onQuad = onQuad;
  }

  /** Parses before it returns, and throws what is wrong. Null ends the file. */
  feed(chunk: string | null): void {
    // XML allows nothing before its declaration, but editors and templates put blank lines there.
    const text = this.#hasStarted ? chunk : (chunk?.trimStart() ?? null);
    this.#hasStarted ||= text !== '';
    this.#expansionLeft += EXPANSION_PER_CHARACTER * (text?.length ?? 0);
    this.#internals.saxParser.write(text);
    requireFewAttributes(this.#internals.saxParser.attribList.length);
  }

  override push(quad: LibraryQuad): boolean {
    this.#onQuad(quad);
    return true;
  }

  override valueToUri(value: string, activeTag: IActiveTag) {
    if (isEmbeddedFile(value)) return this.#internals.dataFactory.namedNode(value);
    return super.valueToUri(requireShortIri(value), activeTag);
  }

  override uriToNamedNode(uri: string) {
    return super.uriToNamedNode(requireShortIri(uri));
  }

  override validateNcname(value: string): void {
    super.validateNcname(requireShortIri(value));
  }

  protected override onText(text: string): void {
    this.#text += text;
  }

  protected override onTag(tag: Tag): void {
    if (this.#internals.activeTagStack.length >= MAX_JSON_DEPTH) {
      throw new VarveError('LIMIT_EXCEEDED', `XML may nest ${MAX_JSON_DEPTH} elements deep`);
    }
    requireFewAttributes(Object.keys(tag.attributes).length);
    for (const name in tag.ns) requireShortPrefix(tag.ns[name]!);
    requireShortPrefix(tag.attributes['xml:base']?.value ?? '');
    this.#passText(false);
    if (!this.#current?.childrenStringTags) this.#qualify(tag);
    super.onTag(tag);
    // A relative base adds to the one around it.
    requireShortPrefix(this.#current!.baseIRI ?? '');
    // It would copy them for each element within, and never use them.
    this.#current!.namespaces &&= undefined;
  }

  /** A file of one node needs no `rdf:RDF` around it, but a node with no parent would lose its attributes. */
  protected override onTagResource(
    tag: Tag,
    own: IActiveTag,
    parent: IActiveTag,
    isRoot: boolean,
  ): void {
    const isWrapper = tag.uri === RdfXmlParser.RDF && tag.local === 'RDF';
    super.onTagResource(tag, own, isRoot && !isWrapper ? {} : parent, isRoot);
  }

  protected override onCloseTag(): void {
    this.#passText(Boolean(this.#current!.predicate) && !this.#current!.hadChildren);
    super.onCloseTag();
  }

  protected override onDoctype(doctype: string): void {
    if (doctype.length > MAX_DOCTYPE_LENGTH) {
      throw new VarveError('LIMIT_EXCEEDED', `A DOCTYPE may have ${MAX_DOCTYPE_LENGTH} characters`);
    }
    const entities = this.#internals.saxParser.ENTITIES;
    for (const [, name, doubleQuoted, singleQuoted] of doctype.matchAll(DECLARATION)) {
      if (name === undefined) {
        throw new VarveError(
          'BAD_INPUT',
          'An XML entity must be plain text; none is read from elsewhere',
        );
      }
      const value = (doubleQuoted ?? singleQuoted!).replace(REFERENCE, (_all, inner: string) => {
        const code = /^#(\d+|x[\da-f]+)$/i.test(inner) ? Number(`0${inner.slice(1)}`) : undefined;
        const text = code === undefined ? entities[inner] : String.fromCodePoint(code);
        if (text === undefined) throw new Error(`the entity ${show(inner)} is not defined`);
        return text;
      });
      if (!(name in entities))
        Object.defineProperty(entities, name, { get: () => this.#spend(value) });
    }
  }

  #spend(value: string): string {
    if ((this.#expansionLeft -= value.length) >= 0) return value;
    throw new VarveError('LIMIT_EXCEEDED', 'The XML entities expand to too much text');
  }

  get #current(): IActiveTag | undefined {
    return this.#internals.activeTagStack.at(-1);
  }

  #qualify({ attributes }: Tag): void {
    for (const name in attributes) {
      if (attributes[name]!.uri !== '' || /^xml/i.test(name)) continue;
      if (!BARE_ATTRIBUTES.has(name))
        throw this.newParseError(`the attribute ${show(name)} needs a prefix`);
      attributes[name]!.uri = RdfXmlParser.RDF;
    }
  }

  #passText(isValue: boolean): void {
    const text = this.#text;
    if (text === '') return;
    this.#text = '';
    if (this.#current?.childrenStringTags) super.onText(escapeXml(text));
    else if (isValue) super.onText(text);
    else if (text.trim() !== '')
      throw this.newParseError(`the text ${show(text.trim())} is not the value of a property`);
  }
}
