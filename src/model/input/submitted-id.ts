/**
 * Recognises the id submitted with a subdocument. List positions in it are not compared, so that
 * a printed document still reads back after its members were reordered.
 */
import type { ClassDefinition } from '../schema.ts';
import { isStorable } from '../stored-iri.ts';

/** What follows `<segment>/<positions><stem>` at the end of `iri`. */
export function getRandomSuffix(iri: string, segment: string, stem: string): string | undefined {
  const start = `/${stem}`;
  for (let at = iri.lastIndexOf(start); at > 0; at = iri.lastIndexOf(start, at - 1)) {
    const suffix = iri.slice(at + start.length);
    if (!isStorable(suffix)) return undefined;
    if (endsWithPlace(iri.slice(0, at), segment)) return suffix;
  }
  return undefined;
}

export function endsWithMember(
  iri: string,
  segment: string,
  { key, stem }: ClassDefinition,
  suffix: string,
): boolean {
  // Only the hash is compared, because the stem depends on the context under which it was printed.
  if (key.strategy === 'ValueHash') return iri.endsWith(suffix);
  const end = `/${stem}${suffix}`;
  return iri.endsWith(end) && endsWithPlace(iri.slice(0, -end.length), segment);
}

function endsWithPlace(text: string, segment: string): boolean {
  let end = text.length;
  while (!text.endsWith(`/${segment}`, end)) {
    const slash = text.lastIndexOf('/', end - 1);
    if (slash <= 0 || !/^\d+$/.test(text.slice(slash + 1, end))) return false;
    end = slash;
  }
  return true;
}
