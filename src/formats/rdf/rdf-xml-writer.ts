import { Graph } from '../../model/triples/graph.ts';
import { type Term, XSD_STRING } from '../../model/triples/triple.ts';
import { escapeInPieces } from '../../common/text-pieces.ts';
import { splitForXml } from './portable.ts';
import { prefixesOf, type RdfWriter } from './syntax.ts';

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '\r': '&#13;',
};

/** Portable IRIs hold no quotes, so this serves for attributes too. */
export const escapeXml = (text: string): string =>
  escapeInPieces(text, (piece) => piece.replace(/[&<>\r]/g, (character) => ENTITIES[character]!));

export const rdfXmlWriter: RdfWriter = {
  unwritable: /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u,
  layout(context) {
    const prefixes = prefixesOf(context);
    const byNamespace = new Map([...prefixes].map(([name, iri]) => [iri, name]));
    const declare = (prefix: string, iri: string) => ` xmlns:${prefix}="${escapeXml(iri)}"`;

    const property = (predicate: string, object: Term) => {
      const { namespace, local } = splitForXml(predicate);
      const prefix = byNamespace.get(namespace);
      const name = `${prefix ?? '_'}:${local}`;
      const start = `    <${name}${prefix === undefined ? declare('_', namespace) : ''}`;
      if (typeof object === 'string') return `${start} rdf:resource="${escapeXml(object)}"/>\n`;
      const { text, datatype, language } = object;
      const type = datatype === XSD_STRING ? '' : ` rdf:datatype="${escapeXml(datatype)}"`;
      const attribute = language === undefined ? type : ` xml:lang="${language}"`;
      return `${start}${attribute}>${escapeXml(text)}</${name}>\n`;
    };
    const description = (graph: Graph, subject: string) => {
      const properties = [...graph.describe(subject)].flatMap(([predicate, objects]) =>
        objects.map((object) => property(predicate, object)),
      );
      return `  <rdf:Description rdf:about="${escapeXml(subject)}">\n${properties.join('')}  </rdf:Description>\n`;
    };
    const namespaces = [...prefixes].map(([name, iri]) => `\n ${declare(name, iri)}`).join('');
    return {
      start: `<?xml version="1.0" encoding="UTF-8"?>\n<rdf:RDF${namespaces}>\n`,
      item(triples) {
        const graph = new Graph(triples);
        return [...graph.subjects()].map((subject) => description(graph, subject)).join('');
      },
      end: '</rdf:RDF>\n',
    };
  },
};
