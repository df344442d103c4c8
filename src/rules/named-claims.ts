import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../json/value.ts';
import type { Ruleset } from './ruleset.ts';
import { readClaimPath } from './subject.ts';

/** Those of a user's claims that their policies read. */
export function namedClaims({ subject, policies }: Ruleset): JsonObject {
  const keys = new Set<string | undefined>();
  function collect(written: Json | undefined): void {
    if (isJsonObject(written)) keys.add(readClaimPath(written['$claim'])?.[0]);
    if (isJsonObject(written) || isJsonArray(written)) Object.values(written).forEach(collect);
  }
  for (const { who, branches, rules } of policies) {
    if (who.kind === 'claim') keys.add(who.path[0]);
    for (const items of branches.flatMap(({ pattern }) => pattern))
      for (const [at, item] of items.entries())
        if (at % 2) keys.add(/^claims\.(.*)/s.exec(item)?.[1]);
    for (const { where, check, set } of rules) [where, check, set].forEach(collect);
  }
  return Object.fromEntries(Object.entries(subject.claims).filter(([key]) => keys.has(key)));
}
