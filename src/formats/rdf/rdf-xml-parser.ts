/**
 * The library's RDF/XML parser, corrected through the methods that it offers to subclasses. By itself
 * it keeps only the last piece of a text with comments or CDATA in it, and silently drops misplaced
 * text and attributes.
 */
import type { SaxesTagNS as Tag } from '@rubensworks/saxes';
import { DataFactory } from 'n3';
import { type IActiveTag, RdfXmlParser } from 'rdfxml-streaming-parser';
import { VarveError } from '../../common/errors.ts';
import { MAX_JSON_DEPTH } from '../../json/value.ts';
import { show } from '../../model/report.ts';
import { isEmbeddedFile, requireShortIri } from './portable.ts';
import { escapeXml } from './rdf-xml-writer.ts';
import type { LibraryQuad } from './syntax.ts';

/** Early tools wrote these without `rdf:`. RDF/XML 1.1, section 6.1.4, still reads them. */
const BARE_ATTRIBUTES = new Set(['about', 'ID', 'resource', 'parseType', 'type']);

interface Position {
  readonly line: number;
  readonly column: number;
}

export class StrictParser extends RdfXmlParser {
  readonly #position: Position;
  readonly #onQuad: (quad: LibraryQuad) => void;
  /** The library's state of each open element. Markup in an XML literal repeats the literal's. */
  readonly #open: IActiveTag[] = [];
  #text = '';

  constructor(baseIRI: string, position: Position, onQuad: (quad: LibraryQuad) => void) {
    super({ baseIRI });
    this.#position = position;
    this.#onQuad = onQuad;
  }

  override push(quad: LibraryQuad): boolean {
    this.#onQuad(quad);
    return true;
  }

  override newParseError(message: string): Error {
    const { line, column } = this.#position;
    return new Error(`Line ${line} column ${column + 1}: ${message}`);
  }

  override valueToUri(value: string, activeTag: IActiveTag) {
    if (isEmbeddedFile(value)) return DataFactory.namedNode(value);
    return super.valueToUri(requireShortIri(value), activeTag);
  }

  override uriToNamedNode(uri: string) {
    return super.uriToNamedNode(requireShortIri(uri));
  }

  override validateNcname(value: string): void {
    super.validateNcname(requireShortIri(value));
  }

  override onText(text: string): void {
    this.#text += text;
  }

  override onTag(tag: Tag): void {
    if (this.#open.length >= MAX_JSON_DEPTH) {
      throw new VarveError('LIMIT_EXCEEDED', `XML may nest ${MAX_JSON_DEPTH} elements deep`);
    }
    this.#passText(false);
    const parent = this.#open.at(-1);
    if (parent?.childrenStringTags) this.#open.push(parent);
    else this.#qualify(tag);
    super.onTag(tag);
    // The library would copy the namespaces for each element within, and never use them.
    this.#open.at(-1)!.namespaces &&= undefined;
  }

  override onCloseTag(): void {
    const { predicate, hadChildren } = this.#open.at(-1)!;
    this.#passText(Boolean(predicate) && !hadChildren);
    this.#open.pop();
    super.onCloseTag();
  }

  protected override onTagResource(tag: Tag, own: IActiveTag, parent: IActiveTag, isRoot: boolean) {
    this.#open.push(own);
    // A file of one node needs no `rdf:RDF` around it, but a node with no parent would lose its attributes.
    const isWrapper = tag.uri === RdfXmlParser.RDF && tag.local === 'RDF';
    super.onTagResource(tag, own, isRoot && !isWrapper ? {} : parent, isRoot);
  }

  protected override onTagProperty(tag: Tag, own: IActiveTag, parent: IActiveTag) {
    this.#open.push(own);
    super.onTagProperty(tag, own, parent);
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
    if (this.#open.at(-1)?.childrenStringTags) super.onText(escapeXml(text));
    else if (isValue) super.onText(text);
    else if (text.trim() !== '')
      throw this.newParseError(`the text ${show(text.trim())} is not the value of a property`);
  }
}
