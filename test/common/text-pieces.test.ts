import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { escapeInPieces, replaceCharacter } from '../../src/common/text-pieces.ts';

const longTexts = fc
  .tuple(fc.string({ unit: fc.constantFrom('"', 'a', '😀', '\ud800', '\n') }), fc.nat(5000))
  .map(([part, times]) => part.repeat(times));

test('a text is escaped in pieces as it is in one', async () => {
  const escape = (text) => text.replace(/\p{Cs}|\n/gu, '?');
  await fc.assert(
    fc.property(longTexts, (text) => {
      expect(escapeInPieces(text, escape)).toBe(escape(text));
      expect(replaceCharacter(text, '"', '""')).toBe(text.replaceAll('"', '""'));
    }),
  );
});
