import { EventEmitter } from 'node:events';
import { Parser, type Token } from 'n3';
import { VarveError } from '../../common/errors.ts';
import { isEmbeddedFile, requireShortIri } from './portable.ts';
import { type LibraryQuad, type QuadReader, syntaxError } from './syntax.ts';

/** Escapes can double the largest document, and the parser waits for as much again to read it. */
export const MAX_GAP = 64 * 1024 * 1024;
/** Open brackets and directives make no triples, so this many tokens may lie between two. */
const MAX_GAP_TOKENS = 250_000;
/** The line breaks and escapes of one token. The parser takes seconds over tens of millions. */
const MAX_BREAKS = 4_000_000;

export const read: QuadReader['read'] = async (text, baseIRI, add) => {
  const parser = new Parser({ format: 'text/turtle', baseIRI });
  const input = new EventEmitter();
  let [tokens, breaks] = [0, 0];
  let hasReadToken: boolean;
  parser.parse(
    input as never,
    {
      onQuad(error: Error | null, quad: LibraryQuad | null) {
        if (error) throw error;
        if (quad) add(quad);
        tokens = 0;
      },
      onToken({ type, value = '' }: Token) {
        hasReadToken = true;
        if (type === 'IRI' && !isEmbeddedFile(value)) requireShortIri(value);
        if (++tokens <= MAX_GAP_TOKENS) return;
        const message = `Turtle may have ${MAX_GAP_TOKENS} tokens between two triples`;
        throw new VarveError('LIMIT_EXCEEDED', message);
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
  for await (const chunk of text) {
    hasReadToken = false;
    send('data', chunk);
    breaks = hasReadToken ? 0 : breaks + (chunk.match(/\r\n?|\n|\\./g)?.length ?? 0);
    if (breaks <= MAX_BREAKS) continue;
    const message = `A text in Turtle may have ${MAX_BREAKS} line breaks and escapes; is a quote not closed?`;
    throw new VarveError('LIMIT_EXCEEDED', message);
  }
  send('end');
};
