/**
 * Commits and branches are Varve's own types on a data endpoint, and classes on `_commits`.
 * A mirrored type is either, so that one resolver, which deals in plain values, serves both.
 */
import type { ObjectRef } from '@pothos/core';
import type { Document } from '../../model/document.ts';
import { getClassNamed } from '../../model/layout.ts';
import type { RequestContext } from '../context.ts';
import { objectType, type Api, type ObjectFields } from '../schema/api.ts';
import type { Resolver, Types } from '../schema/builder.ts';
import { Row } from '../view.ts';

interface Mirror<Shape> {
  /** Also the name of the class. */
  readonly name: string;
  readonly description: string;
  /** Those that the class has already. */
  readonly classFields: ObjectFields<Shape>;
  /** Those that the class gains. */
  readonly ownFields: ObjectFields<Shape>;
  toDocument(value: Shape): Document;
  fromDocument(document: Document, context: RequestContext): Promise<Shape>;
}

export function mirroredType<Shape>(mirror: Mirror<Shape>): (api: Api) => ObjectRef<Types, Shape> {
  const { name, description, classFields, ownFields } = mirror;
  const ownType = objectType<Shape>(name, description, (t, api) => ({
    ...classFields(t, api),
    ...ownFields(t, api),
  }));
  return (api) => {
    if (api.graph !== 'commits') return ownType(api);
    if (api.once(mirror, () => ({ uses: 0 })).uses++ === 0) extendClass(api, mirror);
    return api.builder.configStore.getOutputTypeRef(name) as ObjectRef<Types, Shape>;
  };
}

function extendClass<Shape>(api: Api, mirror: Mirror<Shape>): void {
  const { builder, hierarchy } = api;
  const definition = getClassNamed(api.schema, mirror.name)!;
  const types = [definition, ...definition.descendants].flatMap((one) => hierarchy.typesOf(one));
  const added = new Set<string>();
  for (const { name, isInterface } of types) {
    const fields = (t: unknown) => {
      const own = mirror.ownFields(t as Parameters<ObjectFields<Shape>>[0], api);
      for (const field of Object.keys(own)) added.add(`${name}.${field}`);
      return own;
    };
    if (isInterface) builder.interfaceFields(name as never, fields);
    else builder.objectFields(name as never, fields);
  }

  const takingValue =
    (resolve: Resolver): Resolver =>
    async (row, args, context, info) =>
      resolve(await mirror.fromDocument((row as Row).document, context), args, context, info);
  const givingRows =
    (resolve: Resolver): Resolver =>
    (parent, args, context, info) => {
      const toRows = async (pending: unknown): Promise<unknown> => {
        const value = await pending;
        if (Array.isArray(value)) return value.map(toRows);
        if (!value || value instanceof Row) return value;
        return new Row(context.view, mirror.toDocument(value as Shape));
      };
      return toRows(resolve(parent, args, context, info));
    };
  builder.options.resolverWrappers!.push((resolve, { parentType, name, type }) => {
    const taking = added.has(`${parentType}.${name}`) ? takingValue(resolve) : resolve;
    const item = type.kind === 'List' ? type.type : type;
    const gives = item.kind !== 'List' && builder.configStore.getTypeConfig(item.ref).name;
    return gives === mirror.name ? givingRows(taking) : taking;
  });
}
