/** A corpus that is made by reading every document, where there is no index or it has failed. */
import type { Budget } from '../../common/budget.ts';
import type { SearchedFields } from '../../model/definitions/search-settings.ts';
import type { StoredId, StoredName } from '../../model/stored-iri.ts';
import type { Source } from '../source.ts';
import { soughtPhrases, type TextQuery } from './query.ts';
import type { Corpus, Counts } from './ranking.ts';
import { findPhrases, getWeight, textsOf } from './texts.ts';
import { wordsOf } from './words.ts';

/** What is kept of a document that has a phrase, besides the characters of its id. */
const BYTES_PER_MATCH = 100;

/** It knows the phrases of `query` and no others. */
export function scanCorpus(
  source: Source,
  type: StoredName,
  searched: SearchedFields,
  query: TextQuery,
  budget: Budget,
): Promise<Corpus> {
  const phrases = [...soughtPhrases(query), ...query.excluded];
  const terms = phrases.flat().length;
  const classes = [{ storedName: type, subdocument: false }];
  return source.search({ classes, budget, wanted: Infinity }, async (candidates) => {
    const found = phrases.map((): Counts => ({ numbers: [], counts: [] }));
    const kept: { id: StoredId; length: number }[] = [];
    let [documents, words] = [0, 0];
    for await (const batch of candidates.batches({ skip: 0 })) {
      for (const { id, body } of batch) {
        const counts = phrases.map(() => 0);
        let length = 0;
        for (const { path, language, value } of textsOf(searched, body)) {
          const { forms } = await wordsOf(value);
          await budget.step(forms.length * terms);
          for (const [at, starts] of findPhrases(phrases, forms, language).entries())
            counts[at]! += starts.length * getWeight(searched, path)!;
          length += forms.length;
        }
        documents += Math.sign(length);
        words += length;
        if (counts.every((count) => count === 0)) continue;
        for (const [at, count] of counts.entries()) {
          if (count === 0) continue;
          found[at]!.numbers.push(kept.length);
          found[at]!.counts.push(count);
        }
        budget.hold(BYTES_PER_MATCH + id.length);
        kept.push({ id, length });
      }
    }
    const numbersById = new Map(kept.map(({ id }, number) => [id, number]));
    return {
      documents,
      words,
      countsOf: (phrase) => Promise.resolve(found[phrases.indexOf(phrase)]!),
      lengthsOf: (numbers) => Promise.resolve(numbers.map((number) => kept[number]!.length)),
      idsOf: (numbers) => Promise.resolve(numbers.map((number) => kept[number]!.id)),
      getNumbers: (ids) => Promise.resolve(ids.map((id) => numbersById.get(id))),
    };
  });
}
