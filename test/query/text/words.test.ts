import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { wordsOf } from '../../../src/query/text/words.ts';

const segmenter = new Intl.Segmenter('en', { granularity: 'word' });

const segmented = (text) =>
  [...segmenter.segment(text)]
    .filter(({ segment, isWordLike }) => isWordLike && /[\p{L}\p{N}]/u.test(segment))
    .map(({ index, segment }) => [index, index + segment.length]);

async function spansOf(text) {
  const { starts, ends } = await wordsOf(text);
  return starts.map((start, at) => [start, ends[at]]);
}

test("words are the segmenter's, also where a regex finds them", async () => {
  const common = fc.constantFrom(...`ab1_.:,;'’ é`);
  const latin = fc.integer({ min: 9, max: 0x17f }).map((code) => String.fromCharCode(code));
  const others = fc.constantFrom(...'“”„«»–—…\u00a0');
  const unit = fc.oneof({ arbitrary: common, weight: 8 }, latin, others);
  await fc.assert(
    fc.asyncProperty(fc.string({ unit, maxLength: 16 }), async (text) => {
      expect(await spansOf(text)).toEqual(segmented(text));
    }),
    { seed: 1, numRuns: 10_000 },
  );
});

test('a long text is cut only between words', async () => {
  const text = "It's 3.14, says Zoë. 東京に行く。".repeat(1000);
  expect(await spansOf(text)).toEqual(segmented(text));
});
