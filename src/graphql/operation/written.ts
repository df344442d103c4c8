/** Arguments as the client wrote them. graphql-js puts keys in schema order, and drops unset ones. */
import { Kind, type GraphQLResolveInfo, type ValueNode } from 'graphql';
import type { RequestContext } from '../context.ts';

export type FieldInfo = Pick<GraphQLResolveInfo, 'fieldNodes' | 'operation'>;

/** Keys are in the order written. An unset variable is `undefined`; a leaf is its text. */
export function writtenArgument(name: string, { run }: RequestContext, info: FieldInfo): unknown {
  function read(node: ValueNode | undefined): unknown {
    if (!node) return undefined;
    switch (node.kind) {
      case Kind.NULL:
        return null;
      case Kind.LIST:
        return node.values.map(read);
      case Kind.OBJECT:
        return Object.fromEntries(node.fields.map((one) => [one.name.value, read(one.value)]));
      case Kind.VARIABLE: {
        const { value: variable } = node.name;
        if (Object.hasOwn(run.variables, variable)) return run.variables[variable];
        const definitions = info.operation.variableDefinitions;
        return read(definitions?.find((one) => one.variable.name.value === variable)?.defaultValue);
      }
      default:
        return node.value;
    }
  }
  return read(info.fieldNodes[0]!.arguments?.find((one) => one.name.value === name)?.value);
}
