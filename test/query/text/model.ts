/** Full-text search in the plainest way: it reads every word of every document for each query. */
import { stem } from 'multilingual-stemmer';

const segmenter = new Intl.Segmenter('en', { granularity: 'word' });

const lower = (word) => word.normalize('NFC').toLowerCase();
const bare = (word) =>
  lower(word)
    .normalize('NFD')
    .replace(/[\u0300-\u036f]/g, '');

const keysOf = (word, language) =>
  language
    ? [bare(word), bare(stem(language, lower(word))), bare(stem(language, bare(word)))]
    : [bare(word)];

const known = new Map();

/** The keys of each word of a text. */
const wordsOf = ({ text, language }) =>
  known.getOrInsertComputed(`${language} ${text}`, () =>
    [...segmenter.segment(text)]
      .filter(({ isWordLike }) => isWordLike)
      .map(({ segment }) => keysOf(segment, language)),
  );

/** A phrase is `{ words, isPrefix }`. */
function usesIn(text, { words, isPrefix }) {
  const own = wordsOf(text);
  const sought = known.getOrInsertComputed(`phrase ${text.language} ${words}`, () =>
    words.map((word) => keysOf(word, text.language)),
  );
  const matches = (keys, at) =>
    keys?.some(
      (key) =>
        sought[at].includes(key) ||
        (isPrefix && at === words.length - 1 && key.startsWith(sought[at][0])),
    );
  return own.filter((_, start) => words.every((_, at) => matches(own[start + at], at))).length;
}

const sum = (values) => values.reduce((total, value) => total + value, 0);

/**
 * A document is `{ id, texts }`, and a text `{ field, text, weight, language }`. A query is
 * `{ required, excluded }`, where each of `required` lists alternatives. The hits are in no order.
 */
export function searchModel(documents, { required, excluded }) {
  const lengthOf = ({ texts }) => sum(texts.map((text) => wordsOf(text).length));
  const countOf = ({ texts }, phrase) =>
    sum(texts.map((text) => text.weight * usesIn(text, phrase)));
  const all = documents.filter((one) => lengthOf(one) > 0);
  const meanLength = sum(all.map(lengthOf)) / all.length;
  const phrases = [...new Map(required.flat().map((one) => [nameOf(one), one])).values()];
  const having = phrases.map((phrase) => all.filter((one) => countOf(one, phrase) > 0).length);

  const scoreOf = (document) =>
    sum(
      phrases.map((phrase, at) => {
        const rarity = Math.log(1 + (all.length - having[at] + 0.5) / (having[at] + 0.5));
        const count = countOf(document, phrase);
        const damping = 1.2 * (0.25 + (0.75 * lengthOf(document)) / meanLength);
        return (rarity * count * 2.2) / (count + damping);
      }),
    );
  return all
    .filter((one) => required.every((some) => some.some((phrase) => countOf(one, phrase) > 0)))
    .filter((one) => excluded.every((phrase) => countOf(one, phrase) === 0))
    .map((one) => ({
      id: one.id,
      score: scoreOf(one),
      highlighted: one.texts.filter((text) => phrases.some((phrase) => usesIn(text, phrase) > 0)),
    }));
}

const nameOf = ({ words, isPrefix }) => `${words.map(lower)} ${isPrefix}`;

export function printQuery({ required, excluded }) {
  const print = ({ words, isPrefix }) => {
    const text = words.join(' ') + (isPrefix ? '*' : '');
    return words.length > 1 ? `"${text}"` : text;
  };
  const parts = required.map((some) => some.map(print).join(' OR '));
  return [...parts, ...excluded.map((phrase) => `-${print(phrase)}`)].join(' ');
}
