/**
 * Tracks the ids that are not yet known in one request, such as that of a forward `@ref`. A link to
 * such an id is a placeholder: a string that starts with `@`, as no stored id does.
 */
import type { Json } from '../../json/value.ts';
import type { Body } from '../document.ts';
import { linkTargets } from '../links.ts';
import { valuesOf } from '../members.ts';
import { show } from '../report.ts';
import type { ClassDefinition } from '../schema.ts';
import type { StoredId } from '../stored-iri.ts';

const NAMED = '@ref:';
/** In `@linked-by`, a name may stand for a subdocument too, so it has a second placeholder. */
const PARENT = '@parent:';

/** Why a placeholder has no id. `reported` means that its document has a violation of its own. */
export type Failure = 'reported' | 'unbound' | 'cyclic' | 'subdocument';
export type Outcome =
  { readonly id: StoredId } | { readonly id?: undefined; readonly failure: Failure };

const FAILURES = {
  unbound: ['not_all_captures_found', 'no document of this request has that @capture'],
  cyclic: ['cyclic_key_reference', 'the id of that document depends on itself through key fields'],
  subdocument: ['not_an_object_identifier', 'that is a subdocument, which cannot be linked to'],
} as const;

export const placeholderFor = (name: string) => (NAMED + name) as StoredId;

export const asParent = (named: StoredId) => (PARENT + named.slice(NAMED.length)) as StoredId;

const nameOf = (placeholder: StoredId) => placeholder.slice(placeholder.indexOf(':') + 1);

export const isPlaceholder = (member: Json): member is StoredId =>
  typeof member === 'string' && member.startsWith('@');

export function placeholdersInKey({ key }: ClassDefinition, body: Body): StoredId[] {
  if (key.strategy === 'ValueHash') return linkTargets(body).filter(isPlaceholder);
  const fields = 'fields' in key ? key.fields.filter(({ range }) => range.kind === 'class') : [];
  return fields.flatMap((field) => valuesOf(body, field).filter(isPlaceholder));
}

export class Captures {
  readonly #declared = new Set<StoredId>();
  readonly #outcomes = new Map<StoredId, Outcome>();
  readonly #waiting = new Map<StoredId, (() => void)[]>();
  /**
   * Callbacks that are due. `settle` runs them in a loop, because a long chain of references would
   * overflow the stack in a recursion.
   */
  readonly #ready: (() => void)[] = [];
  #unnamed = 0;

  /** Returns the placeholder for a new name, or undefined if the name is taken. */
  declare(name: string): StoredId | undefined {
    const placeholder = placeholderFor(name);
    if (this.#declared.has(placeholder)) return undefined;
    this.#declared.add(placeholder);
    return placeholder;
  }

  /** For a nested document whose key waits for another's id. */
  newPlaceholder(): StoredId {
    return `@nested:${this.#unnamed++}` as StoredId;
  }

  /** The id that a placeholder is bound to. A link that is no placeholder is returned as it is. */
  getId(link: StoredId): StoredId | undefined {
    return isPlaceholder(link) ? this.#outcomes.get(link)?.id : link;
  }

  getProblem(placeholder: StoredId): { code: string; text: string } | undefined {
    const outcome = this.#outcomes.get(placeholder);
    if (!outcome || outcome.id !== undefined || outcome.failure === 'reported') return undefined;
    const [code, reason] = FAILURES[outcome.failure];
    return {
      code,
      text: `cannot follow the @ref ${show(nameOf(placeholder))}: ${reason}`,
    };
  }

  /**
   * Gives a placeholder its outcome, unless it has one. Waiting callbacks run at the next `settle`.
   */
  bind(placeholder: StoredId, outcome: Outcome): void {
    if (this.#outcomes.has(placeholder)) return;
    this.#outcomes.set(placeholder, outcome);
    for (const wake of this.#waiting.get(placeholder) ?? []) this.#ready.push(wake);
    this.#waiting.delete(placeholder);
    const isSubdocument = outcome.id === undefined && outcome.failure === 'subdocument';
    if (placeholder.startsWith(NAMED) && !isSubdocument) this.bind(asParent(placeholder), outcome);
  }

  /** Runs `proceed` once all have an outcome: now, if they already do. */
  whenBound(placeholders: readonly StoredId[], proceed: () => void): void {
    const open = new Set(placeholders.filter((placeholder) => !this.#outcomes.has(placeholder)));
    let remaining = open.size;
    if (remaining === 0) proceed();
    const wake = () => --remaining === 0 && proceed();
    for (const placeholder of open) this.#waiting.getOrInsert(placeholder, []).push(wake);
  }

  settle(): void {
    if (this.#ready.length === 0) return;
    for (const wake of this.#ready) wake();
    this.#ready.length = 0;
  }

  /** Fails what is still open, so that everything that waits runs. */
  close(): void {
    const named = [...this.#waiting.keys()].filter(
      (one) => one.startsWith(NAMED) || one.startsWith(PARENT),
    );
    for (const placeholder of named) {
      if (!this.#declared.has(placeholderFor(nameOf(placeholder))))
        this.bind(placeholder, { failure: 'unbound' });
    }
    this.settle();
    for (const placeholder of named) this.bind(placeholder, { failure: 'cyclic' });
    this.settle();
  }
}
