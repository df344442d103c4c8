import { Graph } from '../../model/triples/graph.ts';
import { RDF_TYPE, type Term, XSD_STRING } from '../../model/triples/triple.ts';
import { prefixesOf, type RdfWriter, shortener } from './syntax.ts';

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
