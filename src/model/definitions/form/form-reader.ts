/** What the readers of a definition's parts share. */
import { compareText } from '../../../json/text.ts';
import { isJsonArray, type Json, type JsonObject } from '../../../json/value.ts';
import type { Context } from '../../context.ts';
import { Report, show } from '../../report.ts';
import type { StoredName } from '../../stored-iri.ts';

/**
 * Resolves names: by a context for users' input, and by the stored spelling for a layer's content.
 */
export type Names = Pick<Context, 'getName' | 'explainRefusal'>;

export class FormReader extends Report {
  readonly #names: Names;

  constructor(names: Names) {
    super();
    this.#names = names;
  }

  name(input: Json | undefined): StoredName | undefined {
    if (typeof input !== 'string') return this.expected('bad_field_value', 'a name', input);
    const name = this.#names.getName(input);
    if (name !== undefined) return name;
    const { code, text } = this.#names.explainRefusal(input, 'name');
    return this.add(code, text);
  }

  names(inputs: readonly Json[]): StoredName[] {
    return inputs.flatMap((input) => this.name(input) ?? []);
  }

  /** Reads an object entry by entry; `read` returns the canonical entry, or nothing to drop it. */
  entries(
    input: JsonObject,
    read: (key: string, value: Json) => readonly [string | undefined, Json | undefined] | undefined,
  ): JsonObject {
    const entries = new Map<string, Json>();
    for (const [written, value] of Object.entries(input)) {
      const [key, canonical] = this.within(written, () => read(written, value)) ?? [];
      if (key === undefined || canonical === undefined) continue;
      if (entries.has(key)) this.add('duplicate_property', `${show(key)} is given twice`, written);
      else entries.set(key, canonical);
    }
    return Object.fromEntries([...entries].sort(([a], [b]) => compareText(a, b)));
  }

  refuseKeyword(keyword: string, allowed: readonly string[]): undefined {
    this.expected('reserved_keyword_used', `one of ${allowed.join(', ')}`, keyword);
  }
}

export const asList = (value: Json): readonly Json[] => (isJsonArray(value) ? value : [value]);

export const unlessEmpty = <Item>(list: readonly Item[]): readonly Item[] | undefined =>
  list.length > 0 ? list : undefined;
