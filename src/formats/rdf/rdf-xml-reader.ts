/**
 * Reads the XML of RDF/XML, and hands its tags and texts to the RDF parser. That parser's own
 * reading of XML accepts a file that is cut off, and expands neither nested entities nor
 * character references in them.
 */
import { SaxesParser } from '@rubensworks/saxes';
import { VarveError } from '../../common/errors.ts';
import { show } from '../../model/report.ts';
import { StrictParser } from './rdf-xml-parser.ts';
import { type QuadReader, syntaxError } from './syntax.ts';

/** Twice the largest document, for its escapes. */
export const MAX_GAP = 32 * 1024 * 1024;
const MAX_ATTRIBUTES = 10_000;
const MAX_DOCTYPE_LENGTH = 2 * 1024 * 1024;
/** Entities may add this many characters, and so many more for each character of the file. */
const [SPARE_EXPANSION, EXPANSION_PER_CHARACTER] = [1_000_000, 10];

const DECLARATION = /<!ENTITY\s+(?:([^\s%"'<>]+)\s+(?:"([^"<]*)"|'([^'<]*)')\s*>)?/g;
const REFERENCE = /&([^\s&;]*);/g;

export const read: QuadReader['read'] = async (text, baseIRI, add) => {
  const xml = new SaxesParser({ xmlns: true });
  const rdf = new StrictParser(baseIRI, xml, add);
  /** For each open element, its attributes and those of the elements around it. */
  const attributeCounts: number[] = [];
  let [attributes, expansionLeft, hasStarted] = [0, SPARE_EXPANSION, false];

  xml.on('doctype', (doctype) =>
    defineEntities(doctype, xml.ENTITIES, ({ length }) => {
      if ((expansionLeft -= length) >= 0) return;
      throw new VarveError('LIMIT_EXCEEDED', 'The XML entities expand to too much text');
    }),
  );
  xml.on('attribute', () => {
    if (++attributes <= MAX_ATTRIBUTES) return;
    const message = `An XML element and those around it may have ${MAX_ATTRIBUTES} attributes`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  });
  xml.on('opentag', (tag) => {
    attributeCounts.push(attributes);
    rdf.onTag(tag);
  });
  xml.on('text', (piece) => rdf.onText(piece));
  xml.on('cdata', (piece) => rdf.onText(piece));
  xml.on('closetag', () => {
    attributeCounts.pop();
    attributes = attributeCounts.at(-1) ?? 0;
    rdf.onCloseTag();
  });

  const write = (chunk: string | null) => {
    try {
      xml.write(chunk);
    } catch (error) {
      throw syntaxError('RDF/XML', error);
    }
  };
  for await (const chunk of text) {
    // XML allows nothing before its declaration, but editors and templates put blank lines there.
    const trimmed: string = hasStarted ? chunk : chunk.trimStart();
    hasStarted ||= trimmed !== '';
    expansionLeft += EXPANSION_PER_CHARACTER * trimmed.length;
    write(trimmed);
  }
  write(null);
};

function defineEntities(
  doctype: string,
  entities: Record<string, string>,
  onUse: (value: string) => void,
): void {
  if (doctype.length > MAX_DOCTYPE_LENGTH) {
    throw new VarveError('LIMIT_EXCEEDED', `A DOCTYPE may have ${MAX_DOCTYPE_LENGTH} characters`);
  }
  for (const [, name, doubleQuoted, singleQuoted] of doctype.matchAll(DECLARATION)) {
    if (name === undefined) {
      const message = 'An XML entity must be plain text; none is read from elsewhere';
      throw new VarveError('BAD_INPUT', message);
    }
    const value = (doubleQuoted ?? singleQuoted!).replace(REFERENCE, (_all, inner: string) => {
      const code = /^#(\d+|x[\da-f]+)$/i.test(inner) ? Number(`0${inner.slice(1)}`) : undefined;
      const text = code === undefined ? entities[inner] : String.fromCodePoint(code);
      if (text === undefined) throw new Error(`the entity ${show(inner)} is not defined`);
      return text;
    });
    const get = () => {
      onUse(value);
      return value;
    };
    if (!(name in entities)) Object.defineProperty(entities, name, { get });
  }
}
