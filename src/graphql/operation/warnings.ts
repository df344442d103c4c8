/** Finds arguments that are valid, but are unlikely to do what their writer meant. */
import {
  getNamedType,
  getNullableType,
  isListType,
  Kind,
  type ExecutionResult,
  type OperationDefinitionNode,
  type ValueNode,
} from 'graphql';
import { isJsonObject } from '../../json/value.ts';
import type { PlannedField } from './complete.ts';

const USE_IS_NULL = '. To find missing values, use isNull, or _isNull on a link';

/** Where a value stands in an argument, and which variable it came in. */
interface Place {
  readonly key: string;
  /** The key above it. Undefined for a whole argument. */
  readonly parent?: string;
  readonly variable?: string;
}

/** The lines of one operation's `extensions.warnings`. */
export class Warnings {
  readonly #lines = new Set<string>();
  #operation!: OperationDefinitionNode;
  #variables!: Readonly<Record<string, unknown>>;

  /** Call before `check`. `variables` are as they were sent, since coercing them drops what is unset. */
  begin(operation: OperationDefinitionNode, variables: Readonly<Record<string, unknown>>): void {
    this.#operation = operation;
    this.#variables = variables;
  }

  add(line: string): void {
    this.#lines.add(line);
  }

  /** The result, with the warnings beside any other `extensions`. */
  addTo(result: ExecutionResult, extensions?: Record<string, unknown>): ExecutionResult {
    if (this.#lines.size > 0) extensions = { ...extensions, warnings: [...this.#lines] };
    return extensions ? { ...result, extensions } : result;
  }

  check({ definition, nodes }: PlannedField): void {
    for (const { name, value } of nodes[0]!.arguments ?? []) {
      const type = getNamedType(definition.args.find((one) => one.name === name.value)!.type).name;
      const place = { key: name.value };
      if (type.endsWith('_Ordering')) {
        this.#walk(value, place, (given, { variable }) => this.#checkOrdering(given, variable));
      } else if (type.endsWith('_Filter')) {
        this.#walk(value, place, (given, at) => this.#checkFilter(definition.name, given, at));
      } else if (type === 'ID' && isListType(getNullableType(definition.type))) {
        this.#walk(value, place, (given, at) => this.#checkIgnored(definition.name, given, at));
      }
    }
  }

  /** Visits each null in the query's text, and the value of each variable. */
  #walk(node: ValueNode, place: Place, visit: (value: unknown, place: Place) => void): void {
    if (node.kind === Kind.NULL) return visit(null, place);
    if (node.kind === Kind.LIST) for (const item of node.values) this.#walk(item, place, visit);
    if (node.kind === Kind.OBJECT) {
      for (const { name, value } of node.fields)
        this.#walk(value, { key: name.value, parent: place.key }, visit);
    }
    if (node.kind !== Kind.VARIABLE) return;
    const variable = node.name.value;
    if (Object.hasOwn(this.#variables, variable))
      return visit(this.#variables[variable], { ...place, variable });
    const { defaultValue } = this.#operation.variableDefinitions!.find(
      (one) => one.variable.name.value === variable,
    )!;
    if (defaultValue) this.#walk(defaultValue, place, visit);
    else visit(undefined, { ...place, variable });
  }

  #checkOrdering(value: unknown, variable: string | undefined): void {
    if (![value].flat().some((one) => countKeys(one) > 1)) return;
    this.#lines.add(
      `$${variable} has several keys in one object, and clients may reorder them. Use sort, with one key in each item`,
    );
  }

  #checkFilter(field: string, value: unknown, place: Place): void {
    if (Array.isArray(value)) {
      for (const item of value) this.#checkFilter(field, item, place);
    } else if (isJsonObject(value)) {
      for (const key in value) this.#checkFilter(field, value[key], { key, parent: place.key });
    } else if (place.parent === undefined ? value === undefined : place.key !== 'ignoreCase') {
      // A whole filter that is null is the way to ask for none.
      this.#checkIgnored(field, value, place);
    }
  }

  #checkIgnored(field: string, value: unknown, { key, parent, variable }: Place): void {
    if (value !== null && value !== undefined) return;
    const cause = `${variable ? `$${variable}` : 'it'} is ${value === null ? 'null' : 'not set'}`;
    const advice = parent && value === null ? USE_IS_NULL : '';
    this.#lines.add(
      `${field} ignores ${parent ? `${parent}.` : ''}${key}, because ${cause}${advice}`,
    );
  }
}

/** Counts the sort keys in an ordering, including each of those under a link. */
function countKeys(ordering: unknown): number {
  if (!isJsonObject(ordering)) return ordering === null || ordering === undefined ? 0 : 1;
  return Object.values(ordering).reduce<number>((sum, inner) => sum + countKeys(inner), 0);
}
