import { EventEmitter } from 'node:events';
import { VarveError } from '../../common/errors.ts';
import { Graph } from '../../model/triples/graph.ts';
import { RDF_TYPE, type Term, XSD_STRING } from '../../model/triples/triple.ts';
import { toPortableIri } from './portable.ts';
import {
  fromQuad,
  type LibraryQuad,
  prefixesOf,
  type RdfReader,
  type RdfWriter,
  requireShortPrefix,
  shortener,
  syntaxError,
} from './syntax.ts';
import { MAX_DEPTH } from './turtle-counter.ts';
import { TokenCutter } from './turtle-tokens.ts';

interface Internals {
  readonly _base: string;
  readonly _contextStack: readonly unknown[];
}

export const readTurtle: RdfReader = async (text, { context, add }) => {
  const { Parser } = await import('n3');
  const parser = new Parser({ format: 'text/turtle', baseIRI: toPortableIri(context.base) });
  const input = new EventEmitter();
  const internals = parser as unknown as Internals;
  parser.parse(
    input as never,
    {
      onQuad(error: Error | null, quad: LibraryQuad | null) {
        if (error) throw error;
        if (quad) add(fromQuad(quad));
      },
      onPrefix: (_name: string, { value }: { value: string }) => requireShortPrefix(value),
      onTokenEnd() {
        requireShortPrefix(internals._base);
        if (internals._contextStack.length <= MAX_DEPTH) return;
        throw new VarveError('LIMIT_EXCEEDED', `Turtle may nest ${MAX_DEPTH} brackets deep`);
      },
    } as never,
  );
  // The parser reads what it is sent before `emit` returns.
  const send = (event: string, chunk?: string) => {
    try {
      input.emit(event, chunk);
    } catch (error) {
      throw syntaxError('Turtle', error);
    }
  };
  const cutter = new TokenCutter();
  for await (const chunk of text) send('data', cutter.push(chunk));
  send('data', cutter.end());
  send('end');
};

export const turtleWriter: RdfWriter = {
  unwritable: /\p{Cs}/u,
  layout(context) {
    const prefixes = prefixesOf(context);
    const shorten = shortener(prefixes);
    const node = (iri: string) => {
      const short = shorten(iri);
      return short ? `${short.prefix}:${short.local}` : `<${iri}>`;
    };
    const term = (object: Term) => {
      if (typeof object === 'string') return node(object);
      // Turtle has all the escapes that JSON writes.
      const quoted = JSON.stringify(object.text);
      if (object.language !== undefined) return `${quoted}@${object.language}`;
      return object.datatype === XSD_STRING ? quoted : `${quoted}^^${node(object.datatype)}`;
    };
    const statement = (graph: Graph, subject: string) => {
      const lines = [...graph.describe(subject)].map(
        ([predicate, objects]) =>
          `${predicate === RDF_TYPE ? 'a' : node(predicate)} ${objects.map(term).join(', ')}`,
      );
      return `\n${node(subject)} ${lines.join(' ;\n  ')} .\n`;
    };
    return {
      start: [...prefixes].map(([name, iri]) => `@prefix ${name}: <${iri}> .\n`).join(''),
      item(triples) {
        const graph = new Graph(triples);
        return [...graph.subjects()].map((subject) => statement(graph, subject)).join('');
      },
      end: '',
    };
  },
};
