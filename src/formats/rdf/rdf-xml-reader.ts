import { toPortableIri } from './portable.ts';
import { fromQuad, type RdfReader, syntaxError } from './syntax.ts';

export const readRdfXml: RdfReader = async (text, { context, add }) => {
  const { GuardedParser } = await import('./rdf-xml-parser.ts');
  const parser = new GuardedParser(toPortableIri(context.base), (quad) => add(fromQuad(quad)));
  const feed = (chunk: string | null) => {
    try {
      parser.feed(chunk);
    } catch (error) {
      throw syntaxError('RDF/XML', error);
    }
  };
  for await (const chunk of text) feed(chunk);
  feed(null);
};
