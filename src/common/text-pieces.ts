/** A replacement holds all of its matches at once, so a long text is escaped piece by piece. */

const PIECE_LENGTH = 4096;
/** A pair of surrogates stays together. */
const PIECE = new RegExp(`[^]{1,${PIECE_LENGTH}}`, 'gu');

/** `escape` must not look beyond one character. */
export function escapeInPieces(text: string, escape: (piece: string) => string): string {
  return text.length <= PIECE_LENGTH ? escape(text) : text.replace(PIECE, (piece) => escape(piece));
}

/** As `replaceAll`, whose result would keep 32 bytes for each match. */
export const replaceCharacter = (text: string, character: string, replacement: string): string =>
  text.includes(character)
    ? escapeInPieces(text, (piece) => piece.split(character).join(replacement))
    : text;
