/** What executing an operation needs to know of its fields, worked out once and then kept. */
import {
  defaultFieldResolver,
  Kind,
  SchemaMetaFieldDef,
  TypeMetaFieldDef,
  TypeNameMetaFieldDef,
  visit,
  type DocumentNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLObjectType,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from 'graphql';
import { asVariableValues } from '../graphql-js.ts';
import type { Resolver } from '../schema/builder.ts';
import { collectFields, type Scope } from './collect-fields.ts';
import { completerOf, type PlannedField, type Planner } from './complete.ts';

/** An operation has a plan for each setting of its `@skip` and `@include` variables. This many are cached. */
const PLANS_KEPT = 16;

const ASYNC_HELPERS: ReturnType<GraphQLResolveInfo['getAsyncHelpers']> = {
  promiseAll: (values) => Promise.all(values),
  track: (values) => void Promise.allSettled(values),
};

type Variables = Record<string, unknown>;

interface Plans {
  readonly switches: readonly string[];
  readonly bySetting: Map<string, Plan>;
}

/** By document first, since a plugin that rewrites a fragment leaves the operation's node as it is. */
const cache = new WeakMap<
  DocumentNode,
  WeakMap<GraphQLSchema, Map<OperationDefinitionNode, Plans>>
>();

/** For a valid operation, and its coerced variables. */
export function planOf(
  schema: GraphQLSchema,
  document: DocumentNode,
  operation: OperationDefinitionNode,
  variables: Variables,
): Plan {
  const plans = cache
    .getOrInsertComputed(document, () => new WeakMap())
    .getOrInsertComputed(schema, () => new Map())
    .getOrInsertComputed(operation, () => ({
      switches: switchesIn(document),
      bySetting: new Map(),
    }));

  const setting = plans.switches.map((name) => String(variables[name])).join();
  let plan = plans.bySetting.get(setting);
  if (!plan) {
    const switches = plans.switches
      .filter((name) => name in variables)
      .map((name) => [name, variables[name]]);
    plan = new Plan(schema, document, operation, Object.fromEntries(switches) as Variables);
    if (plans.bySetting.size < PLANS_KEPT) plans.bySetting.set(setting, plan);
  }
  return plan;
}

function switchesIn(document: DocumentNode): string[] {
  const names = new Set<string>();
  visit(document, {
    Directive({ arguments: given = [] }) {
      for (const { value } of given) if (value.kind === Kind.VARIABLE) names.add(value.name.value);
    },
  });
  return [...names];
}

export class Plan implements Planner {
  readonly schema: GraphQLSchema;
  readonly root: readonly PlannedField[];
  readonly #operation: OperationDefinitionNode;
  readonly #scope: Scope;

  constructor(
    schema: GraphQLSchema,
    document: DocumentNode,
    operation: OperationDefinitionNode,
    switches: Variables,
  ) {
    this.schema = schema;
    this.#operation = operation;
    const fragments = Object.create(null) as Record<string, FragmentDefinitionNode>;
    for (const one of document.definitions) {
      if (one.kind === Kind.FRAGMENT_DEFINITION) fragments[one.name.value] = one;
    }
    this.#scope = { schema, fragments, variableValues: asVariableValues(switches) };
    const type = schema.getRootType(operation.operation)!;
    this.root = this.#fields(type, collectFields(this.#scope, type, [operation]));
  }

  /** What `nodes` select of an object of this type. */
  subfields(type: GraphQLObjectType, nodes: readonly FieldNode[]): PlannedField[] {
    return this.#fields(type, collectFields(this.#scope, type, nodes));
  }

  #fields(
    parentType: GraphQLObjectType,
    selected: Map<string, readonly FieldNode[]>,
  ): PlannedField[] {
    return [...selected].flatMap(([key, nodes]) => {
      const fieldName = nodes[0]!.name.value;
      const meta = [TypeNameMetaFieldDef, SchemaMetaFieldDef, TypeMetaFieldDef].find(
        ({ name }) => name === fieldName,
      );
      const definition = meta ?? parentType.getFields()[fieldName];
      // A plugin may add a field after validation. graphql-js leaves out one that does not exist.
      if (!definition) return [];
      const info: GraphQLResolveInfo = {
        fieldName,
        fieldNodes: nodes,
        returnType: definition.type,
        parentType,
        path: { key, prev: undefined, typename: parentType.name },
        ...this.#scope,
        operation: this.#operation,
        rootValue: undefined,
        getAbortSignal: () => undefined,
        getAsyncHelpers: () => ASYNC_HELPERS,
      };
      const resolve = (definition.resolve ?? defaultFieldResolver) as Resolver;
      return {
        key,
        definition,
        nodes,
        resolve,
        info,
        needsWholeInfo: definition.extensions.needsWholeInfo === true,
        complete: completerOf(this, definition.type, info),
      };
    });
  }
}
