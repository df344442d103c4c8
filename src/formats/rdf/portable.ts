/**
 * Varve's IRIs and text may hold what RDF files cannot. This spells them so that they come back.
 *
 * In an IRI, such a character becomes `_xHHHH_`, as in SQL/XML. Percent-encoding would not do,
 * since `a b` and `a%20b` are two ids.
 */
import { VarveError } from '../../common/errors.ts';
import { parseJson } from '../../json/parse.ts';
import { isJsonArray } from '../../json/value.ts';
import { SYS } from '../../model/context.ts';
import { isLocalName } from '../../model/datatypes/xml-name.ts';
import { show } from '../../model/report.ts';
import type { Literal, Term, Triple } from '../../model/triples/triple.ts';
import { escapeInPieces } from '../../common/text-pieces.ts';

/** The datatype of a literal that a syntax cannot hold. Its text is an ASCII JSON array of the real text, datatype and language. */
const ESCAPED_LITERAL = `${SYS}EscapedLiteral`;

/** Besides illegal characters, this matches the dot of `/./` and `/../`, which readers resolve, and text that looks like an escape. */
const UNPORTABLE =
  /[\p{Cc}\p{Cs}\s<>"{}|\\^`\ufffe\uffff]|(?<=\/)\.(?=\.?(?:[/?#]|$))|_(?=x[\dA-F]{4})/gu;
const ESCAPE = /_x([\dA-F]{4})_/g;
/** Resolving or unescaping an IRI takes up to a hundred bytes for each of its characters. */
const MAX_IRI_LENGTH = 256 * 1024;

const hex = (unit: string) => unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
const escapeUnit = (unit: string) => `_x${hex(unit)}_`;

export function requireShortIri(iri: string): string {
  if (iri.length <= MAX_IRI_LENGTH) return iri;
  const message = `An IRI in RDF may have ${MAX_IRI_LENGTH} characters; got ${show(iri)}`;
  throw new VarveError('LIMIT_EXCEEDED', message);
}

/** A `data:` IRI, such as an image, is neither resolved nor unescaped, so it may be long. */
export const isEmbeddedFile = (iri: string): boolean =>
  iri.length > MAX_IRI_LENGTH && iri.startsWith('data:');

/** Throws if the IRI would be too long to read back. */
export const toPortableIri = (iri: string): string =>
  requireShortIri(requireShortIri(iri).replace(UNPORTABLE, escapeUnit));

/** RDF/XML needs a property's IRI to end in an XML name. If it does not, its last character is escaped. */
export function splitForXml(iri: string): { namespace: string; local: string } {
  let cut = Math.max(iri.lastIndexOf('#'), iri.lastIndexOf('/')) + 1;
  if (!isLocalName(iri.slice(cut))) {
    cut = iri.length;
    for (let at = cut - 1; at > 0 && /[\w.-]/.test(iri[at]!); at--) {
      if (/[A-Za-z_]/.test(iri[at]!)) cut = at;
    }
  }
  if (cut < iri.length) return { namespace: iri.slice(0, cut), local: iri.slice(cut) };
  const last = [...iri.slice(-2)].at(-1)!;
  return { namespace: iri.slice(0, -last.length), local: last.replace(/[^]/g, escapeUnit) };
}

export function toPortable({ subject, predicate, object }: Triple, unwritable: RegExp): Triple {
  return {
    subject: toPortableIri(subject),
    predicate: toPortableIri(predicate),
    object: typeof object === 'string' ? toPortableIri(object) : escapeLiteral(object, unwritable),
  };
}

export function fromPortable({ subject, predicate, object }: Triple): Triple {
  return {
    subject: fromPortableIri(subject),
    predicate: fromPortableIri(predicate),
    object: typeof object === 'string' ? fromPortableIri(object) : unescapeLiteral(object),
  };
}

/** An IRI that Varve would not have written this way comes from another system, and stays as it is. */
function fromPortableIri(iri: string): string {
  if (isEmbeddedFile(iri) || !requireShortIri(iri).includes('_x')) return iri;
  const plain = iri.replace(ESCAPE, (_all, code: string) =>
    String.fromCharCode(parseInt(code, 16)),
  );
  const portable = toPortableIri(plain);
  if (portable === iri) return plain;
  const { namespace, local } = splitForXml(portable);
  return namespace + local === iri ? plain : iri;
}

function escapeLiteral(literal: Literal, unwritable: RegExp): Literal {
  if (!unwritable.test(literal.text)) return literal;
  const { text, datatype, language } = literal;
  const json = JSON.stringify([text, datatype, ...(language === undefined ? [] : [language])]);
  const toAscii = (piece: string) => piece.replace(/[^ -~]/g, (unit) => `\\u${hex(unit)}`);
  return { text: escapeInPieces(json, toAscii), datatype: ESCAPED_LITERAL };
}

function unescapeLiteral(literal: Literal): Term {
  if (literal.datatype !== ESCAPED_LITERAL) return literal;
  const parts = parseJson(literal.text);
  const [text, datatype, language] = isJsonArray(parts) ? parts : [];
  if (typeof text !== 'string' || typeof datatype !== 'string') {
    throw new VarveError('BAD_INPUT', `${show(literal.text)} is not a valid sys:EscapedLiteral`);
  }
  return { text, datatype, ...(typeof language === 'string' && { language }) };
}
