/** What the readers and writers of RDF share. Their triples are spelt as in `portable.ts`. */
import { VarveError } from '../../common/errors.ts';
import { BUILT_IN_PREFIXES, type Context } from '../../model/context.ts';
import { LANG_STRING, type Term, type Triple } from '../../model/triples/triple.ts';
import type { Source } from '../format.ts';
import type { Layout } from '../text.ts';
import { toPortableIri } from './portable.ts';

/** The exports of a module that reads a syntax as a stream. */
export interface QuadReader {
  /** How many characters it may be given before it finds the next triple. */
  readonly MAX_GAP: number;
  readonly read: (
    text: Source<string>,
    baseIRI: string,
    add: (quad: LibraryQuad) => void,
  ) => Promise<void>;
}

export interface RdfWriter {
  /** Characters that a literal cannot hold in this syntax. */
  readonly unwritable: RegExp;
  /** An item is the triples of one document or definition. */
  layout(context: Context): Layout<readonly Triple[]>;
}

const PLAIN_NAME = /^[A-Za-z][\w-]*$/;
const USUAL_PREFIXES = new Set(['rdf', 'xsd', 'sys', 'xdd', 'json']);

/** Namespaces by prefix, for those of the context that every syntax can declare. */
export function prefixesOf(context: Context): Map<string, string> {
  const declared = [...context.prefixes].filter(
    ([name, iri]) => PLAIN_NAME.test(name) && !/^xml/i.test(name) && /[#/]$/.test(iri),
  );
  const usual = BUILT_IN_PREFIXES.filter(([name]) => USUAL_PREFIXES.has(name));
  const all = [['scm', context.schema] as const, ...declared, ...usual];
  return new Map(all.map(([name, iri]) => [name, toPortableIri(iri)]));
}

/** Splits an IRI into a prefix and a name that needs no escape anywhere. */
export function shortener(prefixes: ReadonlyMap<string, string>) {
  const byNamespace = new Map([...prefixes].map(([name, iri]) => [iri, name]));
  return (iri: string): { prefix: string; local: string } | undefined => {
    const cut = Math.max(iri.lastIndexOf('#'), iri.lastIndexOf('/')) + 1;
    const [prefix, local] = [byNamespace.get(iri.slice(0, cut)), iri.slice(cut)];
    return prefix !== undefined && PLAIN_NAME.test(local) ? { prefix, local } : undefined;
  };
}

interface LibraryTerm {
  readonly termType: string;
  readonly value: string;
  readonly language?: string;
  readonly datatype?: { readonly value: string };
}

/** A quad of the RDF/JS data model. */
export type LibraryQuad = Readonly<Record<keyof Triple, LibraryTerm>>;

export function fromQuad({ subject, predicate, object }: LibraryQuad): Triple {
  return { subject: nodeOf(subject), predicate: nodeOf(predicate), object: termOf(object) };
}

function termOf(term: LibraryTerm): Term {
  const { termType, value: text, language, datatype } = term;
  if (termType !== 'Literal') return nodeOf(term);
  return language ? { text, datatype: LANG_STRING, language } : { text, datatype: datatype!.value };
}

function nodeOf({ termType, value }: LibraryTerm): string {
  if (termType === 'NamedNode') return value;
  if (termType === 'BlankNode') return `_:${value}`;
  throw new VarveError('BAD_INPUT', 'Triples about triples (RDF-star) cannot be stored');
}

/** Turns a parser's error into one for users. */
export function syntaxError(syntax: string, error: unknown): VarveError {
  if (error instanceof VarveError) return error;
  const reason = (error instanceof Error ? error.message : String(error)).slice(0, 300);
  // Nesting is bounded, so only a parser's regex can overflow the stack.
  if (error instanceof RangeError && reason.includes('call stack')) {
    const message = `The ${syntax} has a name or an IRI that is too long to read`;
    return new VarveError('LIMIT_EXCEEDED', message, { cause: error });
  }
  return new VarveError('BAD_INPUT', `The ${syntax} is not valid: ${reason}`, { cause: error });
}
