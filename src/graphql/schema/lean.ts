/**
 * What the lean schema leaves out of the full one: TerminusDB's spellings, where Varve has its own,
 * and generated descriptions, which say the same for every class and are most of the full one's lines.
 */
import type { Schema } from '../../model/schema.ts';
import type { FieldConfig, FieldConfigs } from './builder.ts';

type Resolve = NonNullable<FieldConfig['resolve']>;

interface Member {
  readonly description?: string | null;
  readonly deprecationReason?: string | null;
}

const READS = ['_count', '_getDocument', '_ChangeSet', '_woql'];
/** No property of a class can have these names. */
const OF_DOCUMENTS = ['_json', '_CommitMetadata'];

const LEFT_OUT = new Map([
  ['Query', READS],
  ['Snapshot', READS],
  [
    'Mutation',
    ['_insertDocuments', '_replaceDocuments', '_deleteDocuments', '_commitInfo', '_woql'],
  ],
  ['Subscription', ['_ChangeSet']],
  ['VarveCommit', ['timestamp', 'parent', 'schema', 'instance']],
]);

const ROOTS = new Set(['Query', 'Mutation', 'Subscription']);

export class Lean {
  /** The descriptions of properties that users wrote. */
  readonly #written: ReadonlySet<string | null | undefined>;

  constructor({ classes }: Schema) {
    const fields = classes.values().flatMap((one) => one.fields.values());
    this.#written = new Set(fields.map(({ description }) => description));
  }

  /** The fields that an object type or an interface keeps. */
  fields(type: string, all: FieldConfigs): FieldConfigs {
    const kept = Object.entries(this.members(type, all));
    return Object.fromEntries(kept.map(([name, field]) => [name, withLeanArguments(field)]));
  }

  /** As `fields`, but for any type, and leaving arguments alone. */
  members<One extends Member>(type: string, all: Record<string, One>): Record<string, One> {
    const leftOut = LEFT_OUT.get(type) ?? OF_DOCUMENTS;
    const kept = Object.entries(all)
      .filter(([name, { deprecationReason }]) => !leftOut.includes(name) && !deprecationReason)
      .map(([name, member]) => {
        const isOwnRoot = ROOTS.has(type) && name.startsWith('_');
        const isDescribed = isOwnRoot || this.#written.has(member.description);
        return [name, isDescribed ? member : { ...member, description: undefined }] as const;
      });
    return Object.fromEntries(kept);
  }
}

function withLeanArguments(field: FieldConfig): FieldConfig {
  const args = Object.entries(field.args ?? {})
    .filter(([name]) => name !== 'orderBy')
    .map(([name, arg]) => [
      name === 'include_children' ? 'includeSubclasses' : name,
      { ...arg, description: undefined },
    ]);
  const lean = { ...field, args: Object.fromEntries(args) as FieldConfig['args'] };
  if (!field.args?.include_children) return lean;
  const { resolve, subscribe } = field;
  return {
    ...lean,
    resolve: resolve && respell(resolve),
    subscribe: subscribe && respell(subscribe),
  };
}

/** Resolvers keep what they work out by the object of arguments, so each is respelled once. */
const respelled = new WeakMap<object, object>();

const respell =
  (resolve: Resolve): Resolve =>
  (parent, args: { includeSubclasses?: unknown }, context, info) => {
    const make = () => ({ ...args, include_children: args.includeSubclasses });
    const full = 'includeSubclasses' in args ? respelled.getOrInsertComputed(args, make) : args;
    return resolve(parent, full, context, info);
  };
