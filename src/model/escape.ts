/** Percent-encoding as ids use it. Unlike `encodeURIComponent`, it keeps `$ & , ; = @`. */
import { escapeInPieces } from '../common/text-pieces.ts';
import type { EnumDefinition } from './schema.ts';
import { nameIri } from './stored-iri.ts';

const ESCAPED = /[^A-Za-z0-9\-._~!$&'()*,;=@]/gu;
const KEPT_BY_ENCODE_URI = [/\//g, /\?/g, /:/g, /\+/g, /#/g].map(
  (pattern) => [pattern, encodeURIComponent(pattern.source.at(-1)!)] as const,
);

export function escapeFragment(text: string): string {
  return text.search(ESCAPED) < 0 ? text : escapeInPieces(text, escapePiece);
}

function escapePiece(piece: string): string {
  if (/\p{Cs}/u.test(piece)) return piece.replace(ESCAPED, escapeCharacter);
  return KEPT_BY_ENCODE_URI.reduce(
    (text, [kept, escape]) => text.replace(kept, escape),
    encodeURI(piece),
  );
}

/** Undefined if the escapes are not UTF-8. */
export function unescapeFragment(text: string): string | undefined {
  const withSurrogates = text.replace(/%ED%([AB][\dA-F])%([89AB][\dA-F])/g, (_all, high, low) => {
    const [a, b] = [high, low].map((byte: string) => parseInt(byte, 16) & 0x3f);
    return String.fromCharCode(0xd000 | (a! << 6) | b!);
  });
  try {
    return decodeURIComponent(withSurrogates);
  } catch {
    return undefined;
  }
}

export function enumValueIri(definition: EnumDefinition, value: string): string {
  return `${nameIri(definition.storedName)}/${escapeFragment(value)}`;
}

function escapeCharacter(character: string): string {
  const point = character.codePointAt(0)!;
  if (point < 0xd800 || point > 0xdfff) return encodeURIComponent(character);
  // UTF-8 cannot encode a lone surrogate. WTF-8 can, so different keys still get different ids.
  const bytes = [0xed, 0x80 | ((point >> 6) & 0x3f), 0x80 | (point & 0x3f)];
  return bytes.map((byte) => `%${byte.toString(16).toUpperCase()}`).join('');
}
