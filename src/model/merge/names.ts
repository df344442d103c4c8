/** Decides what each definition and property is called after a merge in which either side renamed. */
import { VarveError } from '../../common/errors.ts';
import { CONTEXT_KEY } from '../context.ts';
import {
  DEFINITIONS,
  firstNameOf,
  type Identity,
  Names,
  scopeOf,
  spareName,
} from '../migration/names.ts';
import type { Entry } from '../migration/track.ts';
import type { Schema } from '../schema.ts';
import type { Choice, MergeConflict } from './conflict.ts';
import type { DefinitionConflict } from './definitions.ts';
import type { Sides } from './sides.ts';
import { ThreeWay } from './three-way.ts';

/** One side of a merge, with what it alone has done since the base. */
export interface NamedSide {
  readonly schema: Schema;
  readonly names: Names;
  readonly only: readonly Entry[];
}

export class NameMerge {
  readonly wanted = new Map<Identity, string>();
  /** What one side deleted and the other renamed, and the merge is to keep. */
  readonly kept = new Set<Identity>();
  readonly conflicts: DefinitionConflict[] = [];
  readonly #base: NamedSide;
  readonly #sides: readonly [ours: NamedSide, theirs: NamedSide];
  readonly #resolve: (key: string, conflict: MergeConflict) => Choice | undefined;

  constructor(
    base: Schema,
    sides: readonly [ours: NamedSide, theirs: NamedSide],
    renamed: readonly Identity[],
    resolve: (key: string, conflict: MergeConflict) => Choice | undefined,
  ) {
    this.#base = { schema: base, names: new Names(base), only: [] };
    this.#sides = sides;
    this.#resolve = resolve;
    for (const subject of new Set(renamed)) this.#decide(subject);
    for (const subject of [...this.wanted.keys()]) this.#separate(subject);
  }

  #decide(subject: Identity): void {
    const [base, ours, theirs] = [this.#base, ...this.#sides].map((side) => nameIn(side, subject));
    const [byUs, byThem] = this.#sides.map(
      (side) => nameIn(side, subject) !== base && did(side, subject, 'name'),
    );
    const isDeleted = this.#sides.some((side) => did(side, subject, 'deletion'));
    let name = (byThem || !did(this.#sides[0], subject, 'name') ? theirs : ours) ?? ours ?? theirs;
    if (ours !== undefined && theirs !== undefined) {
      if (byUs && byThem && ours !== theirs)
        name = this.#ask(subject, [base, ours, theirs]) ?? ours;
      // A side that renamed it and back has changed nothing, even if the other made the same first step.
      else if (byUs || theirs === base) name = ours;
      else if (ours === base) name = theirs;
    } else if (isDeleted && (ours === undefined ? byThem : byUs) && name !== undefined) {
      const chosen = this.#ask(subject, [base, ours, theirs]);
      if (chosen !== undefined) this.kept.add(subject);
      name = chosen ?? name;
    }
    if (name !== undefined) this.wanted.set(subject, name);
  }

  /** Where the other side has given the subject's new name to something else, one must yield. */
  #separate(subject: Identity): void {
    const [scope, name] = [scopeOf(subject), this.wanted.get(subject)!];
    if (scope === CONTEXT_KEY || this.#isRemoved(subject)) return;
    for (const [at, side] of this.#sides.entries()) {
      const rival = side.names.identify(scope, name);
      const isRival =
        rival !== subject && nameIn(side, rival) !== undefined && !this.#isRemoved(rival);
      if (!isRival || (this.wanted.get(rival) ?? name) !== name) continue;
      const [ours, theirs] = at === 0 ? [rival, subject] : [subject, rival];
      // Each side shows which of its things has the name, by the name that this had first.
      const chosen = this.#ask(subject, [undefined, firstNameOf(ours), firstNameOf(theirs)], name);
      const loser = chosen === firstNameOf(theirs) ? ours : theirs;
      const isTaken = (spare: string) =>
        spare === name ||
        this.#sides.some((one) => {
          const holder = one.names.identify(scope, spare);
          return holder !== loser && nameIn(one, holder) !== undefined;
        });
      this.wanted.set(
        loser,
        isTaken(firstNameOf(loser)) ? spareName(name, isTaken) : firstNameOf(loser),
      );
      return;
    }
  }

  #isRemoved(subject: Identity): boolean {
    const wasThere = nameIn(this.#base, subject) !== undefined;
    return (
      wasThere &&
      !this.kept.has(subject) &&
      this.#sides.some((side) => nameIn(side, subject) === undefined)
    );
  }

  /** The conflict is on the definition as ours calls it, at the name that is in dispute. */
  #ask(
    subject: Identity,
    sides: Sides<string | undefined>,
    disputed = firstNameOf(subject),
  ): string | undefined {
    const scope = scopeOf(subject);
    const owner = scope === DEFINITIONS ? subject : scope;
    const holder = this.#sides.find(
      (side) => scope !== CONTEXT_KEY && nameIn(side, owner) !== undefined,
    );
    const key = holder ? holder.schema.context.getName(nameIn(holder, owner)!)! : CONTEXT_KEY;
    const merge = new ThreeWay((conflict) => this.#resolve(key, conflict));
    const name = merge.conflict([scope === DEFINITIONS ? '@id' : disputed], sides);
    for (const conflict of merge.conflicts) this.conflicts.push({ ...conflict, key });
    if (name === undefined || typeof name === 'string') return name;
    throw new VarveError('BAD_INPUT', `The resolution for the name of ${disputed} must be a name`);
  }
}

function nameIn({ schema, names }: NamedSide, subject: Identity): string | undefined {
  return names.getForm(schema, subject) === undefined ? undefined : names.nameOf(subject);
}

const did = ({ only }: NamedSide, subject: Identity, aspect: Entry['aspect']) =>
  only.some((entry) => entry.subject === subject && entry.aspect === aspect);
