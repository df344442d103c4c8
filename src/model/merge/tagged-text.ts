/** Merges `rdf:langString`s, whose Sets usually hold one text for each language. */
import type { Json, JsonObject } from '../../json/value.ts';
import { getClean, mapSides, mergeMembers, type Outcome, type Sides } from './sides.ts';
import { combineText } from './text.ts';
import type { Codec, Path, ThreeWay } from './three-way.ts';

const languageOf = (text: Json | undefined) => (text as JsonObject | undefined)?.['@lang'];

/** Undefined unless all three are there, and in one language. */
export function combineTagged(sides: Sides): Outcome | undefined {
  const language = languageOf(sides[0]);
  if (language === undefined || sides.some((side) => languageOf(side) !== language)) return;
  const text = combineText(mapSides(sides, (side) => (side as JsonObject)['@value'] as string));
  return text === undefined ? undefined : { value: { '@lang': language, '@value': text } };
}

/** A language in which the base has several texts merges by member, as any Set does. */
export function mergeByLanguage(
  merge: ThreeWay,
  path: Path,
  sides: Sides<readonly Json[]>,
  codecs: { one(path: Path): Codec; several(path: Path): Codec },
): Json[] {
  const groups = mapSides(sides, byLanguage);
  const languages = [...new Set(groups.flatMap((group) => [...group.keys()]))].sort();
  return languages.flatMap((language) => {
    const texts = mapSides(groups, (group): readonly Json[] => group.get(language) ?? []);
    if (texts[0].length > 1 || getClean(texts)) return mergeMembers(texts);
    const at = [...path, language];
    if (texts.some(({ length }) => length > 1)) {
      const lists = mapSides(texts, (list) => (list.length > 0 ? list : undefined));
      return (merge.single(at, lists, codecs.several(at)) ?? []) as Json[];
    }
    const single = mapSides(texts, ([text]) => text);
    return merge.single(at, single, codecs.one(at), () => combineTagged(single)) ?? [];
  });
}

function byLanguage(texts: readonly Json[]): Map<string, Json[]> {
  const groups = new Map<string, Json[]>();
  for (const text of texts) {
    const tag = languageOf(text);
    const language = typeof tag === 'string' ? tag.toLowerCase() : '';
    if (!groups.get(language)?.push(text)) groups.set(language, [text]);
  }
  return groups;
}
