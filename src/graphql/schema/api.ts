/** A schema under construction: what each installer is given to add its part to. */
import type { FieldMap, ObjectRef, RootFieldBuilder } from '@pothos/core';
import type { Schema } from '../../model/schema.ts';
import { writeShapeOf, type Shape as Rules, type WriteShape } from '../../service/values.ts';
import { AddedNames } from '../classes/added-names.ts';
import { Hierarchy } from '../classes/hierarchy.ts';
import { Names } from '../classes/names.ts';
import type { GraphKind } from '../endpoint.ts';
import type { ScopedView } from '../view.ts';
import { createBuilder, type Builder, type Types } from './builder.ts';
import { Lean } from './lean.ts';
import { openFieldsFor } from './ruled.ts';
import { longScalar } from './scalars.ts';

type Fields<Kind extends 'Query' | 'Mutation' | 'Subscription', Parent = ScopedView> = (
  t: RootFieldBuilder<Types, Parent, Kind>,
) => FieldMap;

const ROOTS = {
  Query: 'What can be read at this endpoint.',
  Mutation: 'What can be changed. The document writes of one operation make one commit.',
  Subscription: 'What can be followed, commit by commit.',
};

/** Fields that Pothos builds once, on one type, and that other types then get too. */
export interface SharedFields {
  readonly from: string;
  /** Without this, all fields are shared, and the type `from` is left out of the schema. */
  readonly only?: readonly string[];
  readonly to: ReadonlySet<string>;
  /** Whether introspection leaves the fields out. Queries can use them all the same. */
  readonly isUnlisted?: boolean;
}

/** What is needed only until the schema is built. It takes more memory than the schema does. */
interface Scaffold {
  builder?: Builder;
  readonly refs: Map<unknown, unknown>;
}

export class Api {
  readonly graph: GraphKind;
  readonly schema: Schema;
  /** For the schema of a user who reads under rules. `schema` is then the classes that it leaves open. */
  readonly rules: Rules | undefined;
  /** Leaves out the fields of a type that this schema does not offer. */
  readonly openFields: ReturnType<typeof openFieldsFor> | undefined;
  /** What a ruled user may write. It is set only on the result of `forInputs`. */
  readonly writes: WriteShape | undefined;
  /** Set for the lean schema. */
  readonly lean: Lean | undefined;
  readonly names: Names;
  readonly addedNames: AddedNames;
  readonly hierarchy: Hierarchy;
  /** The names of the fields that `Query` and `Snapshot` share. */
  readonly reads: string[] = [];
  readonly shared: SharedFields[] = [];
  /** The interfaces that Pothos is not told of, by the name of the type that implements them. */
  readonly interfaces = new Map<string, readonly string[]>();
  readonly #scaffold: Scaffold;
  readonly #made: Map<unknown, unknown>;
  readonly #reservedRootFields: ReadonlySet<string>;

  /** `reservedRootFields` names those of Varve's own root fields that no class's field may be named like. */
  constructor(
    graph: GraphKind,
    schema: Schema,
    reservedRootFields: ReadonlySet<string>,
    rules?: Rules,
    isLean = false,
    main?: Api,
  ) {
    this.#scaffold = main ? main.#scaffold : { refs: new Map() };
    this.#made = main ? main.#made : new Map<unknown, unknown>();
    this.#reservedRootFields = reservedRootFields;
    this.writes = main && writeShapeOf(rules!);
    this.lean = isLean ? new Lean(schema) : undefined;
    this.rules = rules;
    this.graph = graph;
    this.schema = schema;
    this.names = new Names(schema, graph, reservedRootFields, isLean);
    this.openFields = rules && openFieldsFor(rules, this.names.ownRootFields);
    const { long } = this.names;
    if (long) this.ref(long, () => this.builder.addScalarType(long as never, longScalar(long)));
    this.addedNames = new AddedNames(schema, this.names);
    this.hierarchy = new Hierarchy(schema, this.names);
  }

  get builder(): Builder {
    return (this.#scaffold.builder ??= createBuilder());
  }

  /** Lets go of Pothos's records, which the resolvers would otherwise keep alive through this object. */
  release(): void {
    this.#scaffold.builder = undefined;
    this.#scaffold.refs.clear();
  }

  /** The same schema, with the classes that inputs follow. Under rules they may have fields that cannot be read. */
  forInputs(): Api {
    const { graph, rules } = this;
    return rules
      ? new Api(
          graph,
          writeShapeOf(rules).schema,
          this.#reservedRootFields,
          rules,
          !!this.lean,
          this,
        )
      : this;
  }

  /** The name of one of Varve's own types, which only a data endpoint has to prefix. */
  own(name: string): string {
    return this.graph === 'data' ? `Varve${name}` : name;
  }

  /** Makes something on first use, so that a schema holds only the types that it needs. */
  once<T>(key: unknown, make: () => T): T {
    return this.#made.getOrInsertComputed(key, () => make()) as T;
  }

  /** As `once`, for what refers to the builder. */
  ref<T>(key: unknown, make: () => T): T {
    return this.#scaffold.refs.getOrInsertComputed(key, make) as T;
  }

  /** Adds fields that read whichever state is their parent: the endpoint's, or one from `_at`. */
  read(fields: Fields<'Query'>): void {
    this.query((t) => {
      const made = fields(t);
      this.reads.push(...Object.keys(made));
      return made;
    });
  }

  query(fields: Fields<'Query'>): void {
    this.ref('Query', () => this.builder.queryType({ description: ROOTS.Query }));
    this.builder.queryFields(fields);
  }

  mutation(fields: Fields<'Mutation'>): void {
    this.ref('Mutation', () => this.builder.mutationType({ description: ROOTS.Mutation }));
    this.builder.mutationFields(fields);
  }

  subscription(fields: Fields<'Subscription'>): void {
    this.ref('Subscription', () =>
      this.builder.subscriptionType({ description: ROOTS.Subscription }),
    );
    this.builder.subscriptionFields(fields);
  }
}

export type ObjectFields<Shape> = (
  t: PothosSchemaTypes.ObjectFieldBuilder<Types, Shape>,
  api: Api,
) => FieldMap;

/** One of Varve's own object types. Call the result, anywhere, for its ref in a schema. */
export function objectType<Shape>(
  name: string,
  description: string,
  fields: ObjectFields<Shape>,
): (api: Api) => ObjectRef<Types, Shape> {
  return (api) => {
    const ref = api.ref(fields, () => api.builder.objectRef<Shape>(api.own(name)));
    // The type is marked as used first, since its fields may lead back to it.
    if (api.ref(ref, () => ({ uses: 0 })).uses++ === 0) {
      api.builder.objectType(ref, { description, fields: (t) => fields(t, api) });
    }
    return ref;
  };
}

/** One of Varve's own enums, from each value's description. */
export function enumType<Value extends string>(
  name: string,
  description: string,
  descriptions: Record<Value, string>,
) {
  const values = Object.fromEntries(
    Object.entries<string>(descriptions).map(([value, text]) => [value, { description: text }]),
  );
  return (api: Api) =>
    api.ref(values, () =>
      api.builder.enumType(api.own(name), { description, values }),
    ) as unknown as PothosSchemaTypes.EnumRef<Types, Value>;
}
