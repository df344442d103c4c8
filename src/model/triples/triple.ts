/** The terms of the triple view. Every IRI is full; a blank node is `_:label`. */
import { RDF, SYS, XSD } from '../context.ts';

export interface Literal {
  readonly text: string;
  /** A full IRI; `rdf:langString` if there is a language. */
  readonly datatype: string;
  readonly language?: string;
}

export type Term = string | Literal;

export interface Triple {
  readonly subject: string;
  readonly predicate: string;
  readonly object: Term;
}

export const RDF_TYPE = `${RDF}type`;
export const RDF_NIL = `${RDF}nil`;
export const RDF_LIST = `${RDF}List`;
export const RDF_FIRST = `${RDF}first`;
export const RDF_REST = `${RDF}rest`;
export const RDF_JSON = `${RDF}JSON`;
export const LANG_STRING = `${RDF}langString`;
export const XSD_STRING = `${XSD}string`;
export const XSD_BOOLEAN = `${XSD}boolean`;
export const XSD_DECIMAL = `${XSD}decimal`;
export const SYS_ARRAY = `${SYS}Array`;
export const SYS_VALUE = `${SYS}value`;

export const isBlank = (node: string): boolean => node.startsWith('_:');

export const stringLiteral = (text: string): Literal => ({ text, datatype: XSD_STRING });

export const countLiteral = (count: number): Literal => ({
  text: String(count),
  datatype: `${XSD}nonNegativeInteger`,
});

/** The predicate of an Array cell's index; `outward` is 0 for the innermost dimension. */
export const indexPredicate = (outward: number): string =>
  `${SYS}index${outward === 0 ? '' : outward + 1}`;

/** Equal exactly for equal terms. */
export function termKey(term: Term): string {
  return typeof term === 'string'
    ? `<${term}`
    : `"${term.datatype.length} ${term.datatype}${term.language ?? ''} ${term.text}`;
}

/** Adds the cells of an RDF list, named `stem` and their position, and returns its head. */
export function addList(triples: Triple[], stem: string, members: readonly Term[]): string {
  const cell = (at: number) => (at < members.length ? stem + at : RDF_NIL);
  members.forEach((member, at) => {
    const subject = cell(at);
    triples.push(
      { subject, predicate: RDF_TYPE, object: RDF_LIST },
      { subject, predicate: RDF_FIRST, object: member },
      { subject, predicate: RDF_REST, object: cell(at + 1) },
    );
  });
  return cell(0);
}

export function lengthOf({ subject, predicate, object }: Triple): number {
  const value =
    typeof object === 'string' ? object.length : object.text.length + object.datatype.length;
  return subject.length + predicate.length + value;
}
