/** A replacement holds all of its matches at once, so a long text is escaped piece by piece. */
import { requireMemoryIfLarge } from './memory.ts';

const PIECE_LENGTH = 4096;
/** A pair of surrogates stays together. */
const PIECE = new RegExp(`[^]{1,${PIECE_LENGTH}}`, 'gu');
/** In the whole, and in what the caller makes of that. */
const BYTES_PER_CHARACTER = 2;

/** `escape` must not look beyond one character. */
export function escapeInPieces(text: string, escape: (piece: string) => string): string {
  if (text.length <= PIECE_LENGTH) return escape(text);
  let length = 0;
  return text.replace(PIECE, (piece) => {
    const escaped = escape(piece);
    requireMemoryIfLarge(BYTES_PER_CHARACTER * (length += escaped.length));
    return escaped;
  });
}

/** As `replaceAll`, whose result would keep 32 bytes for each match. */
export const replaceCharacter = (text: string, character: string, replacement: string): string =>
  text.includes(character)
    ? escapeInPieces(text, (piece) => piece.split(character).join(replacement))
    : text;
