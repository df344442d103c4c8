import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareText } from '../../src/json/text.ts';

test('text is ordered as its UTF-8 bytes are', async () => {
  const unit = fc.constantFrom('a', 'b', 'é', '\ud7ff', '\ue000', '\uffff', '𐀀', '😀');
  await fc.assert(
    fc.property(fc.string({ unit }), fc.string({ unit }), (a, b) => {
      expect(compareText(a, b)).toBe(Buffer.compare(Buffer.from(a), Buffer.from(b)));
    }),
    { numRuns: 1000 },
  );
});
