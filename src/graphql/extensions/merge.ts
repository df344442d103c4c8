/**
 * Adds what an application built with Pothos to a generated schema.
 *
 * Whatever needs a type that this schema lacks is left out: a branch may be older than a class, and
 * rules may close one. A generated name always wins, so that no change of classes can break an endpoint.
 */
import {
  getNamedType,
  GraphQLInputObjectType,
  GraphQLInterfaceType,
  GraphQLObjectType,
  GraphQLSchema,
  GraphQLUnionType,
  isCompositeType,
  isInputObjectType,
  isInterfaceType,
  isIntrospectionType,
  isLeafType,
  isObjectType,
  isSpecifiedScalarType,
  isUnionType,
  type GraphQLNamedType,
  type GraphQLType,
} from 'graphql';
import type { ClassDefinition } from '../../model/schema.ts';
import type { Api } from '../schema/api.ts';
import type { FieldAdapter } from '../schema/assemble.ts';
import type { FieldConfig, FieldConfigs } from '../schema/builder.ts';
import { mapValues } from '../schema/generated.ts';
import { retyper } from '../schema/retype.ts';
import { SCALARS } from '../schema/scalars.ts';
import { buildExtension, type Built } from './build.ts';
import type { Extension } from './extension.ts';
import { Resolvers } from './resolvers.ts';
import { Values } from './values.ts';

const ROOTS = { Query: 'query', Mutation: 'mutation', Subscription: 'subscription' } as const;

export function extendSchema(
  base: GraphQLSchema,
  api: Api,
  adapt: FieldAdapter,
  extension: Extension,
): GraphQLSchema {
  return new Merger(base, api, adapt, extension).merge();
}

/** A type's map of fields is its only record of them, so adding to the map adds to the type. */
export function addFields(
  type: GraphQLObjectType | GraphQLInterfaceType,
  fields: FieldConfigs,
): void {
  Object.assign(type.getFields(), new GraphQLObjectType({ name: type.name, fields }).getFields());
}

class Merger {
  readonly #base: GraphQLSchema;
  readonly #api: Api;
  readonly #adapt: FieldAdapter;
  readonly #onMisfit: Extension['onMisfit'];
  readonly #built: Built;
  readonly #classes: ReadonlyMap<string, ClassDefinition>;
  readonly #values: Values;
  readonly #resolvers: Resolvers;
  /** The application's own types that this schema can have. */
  readonly #own = new Set<GraphQLNamedType>();
  readonly #copies = new Map<GraphQLNamedType, GraphQLNamedType>();
  readonly #retype = retyper((type) => this.#find(type)!);

  constructor(base: GraphQLSchema, api: Api, adapt: FieldAdapter, extension: Extension) {
    const classes = Array.from(
      api.schema.classes.values(),
      (one) => [api.names.of(one), one] as const,
    );
    this.#base = base;
    this.#api = api;
    this.#adapt = adapt;
    this.#onMisfit = extension.onMisfit;
    this.#classes = new Map(classes.filter(([name]) => base.getType(name)));
    this.#built = buildExtension(extension.extend!, [...this.#classes.keys()]);
    this.#values = new Values(api, this.#built, this.#classes);
    this.#resolvers = new Resolvers(extension.handles, this.#values);
  }

  merge(): GraphQLSchema {
    this.#chooseOwnTypes();
    const config = this.#base.toConfig();
    for (const [name, operation] of Object.entries(ROOTS)) {
      const fields = this.#addedTo(name);
      if (Object.keys(fields).length === 0) continue;
      const root = (config[operation] ??= new GraphQLObjectType({ name, fields: {} }));
      addFields(root, this.#withoutTaken(fields, [root]));
    }
    this.#extendClasses();
    // Any other type is in the schema only if a field leads to it.
    const implementers = [...this.#own].filter(
      (type) => isObjectType(type) && this.#interfacesOf(type).length > 0,
    );
    return new GraphQLSchema({
      ...config,
      types: [
        ...config.types.filter(({ name }) => !Object.hasOwn(ROOTS, name)),
        ...implementers.map((type) => this.#find(type)!),
      ],
      assumeValid: true,
    });
  }

  #chooseOwnTypes(): void {
    const { schema, placeholders } = this.#built;
    for (const type of Object.values(schema.getTypeMap())) {
      const { name } = type;
      if (placeholders.has(name) || isIntrospectionType(type) || isKnownScalar(type)) continue;
      if (this.#base.getType(name)) this.#onMisfit(`The schema has a type ${name} already`);
      else this.#own.add(type);
    }
    // Leaving one type out can leave another without fields.
    for (let size = -1; size !== this.#own.size;) {
      size = this.#own.size;
      for (const type of this.#own) if (!this.#isComplete(type)) this.#own.delete(type);
    }
  }

  #isComplete(type: GraphQLNamedType): boolean {
    if (isLeafType(type)) return true;
    if (isUnionType(type)) return type.getTypes().some((member) => this.#has(member));
    if (isInputObjectType(type))
      return Object.values(type.getFields()).every((field) => this.#has(field.type));
    return Object.values(type.toConfig().fields).some((field) => this.#fits(field));
  }

  #has(type: GraphQLType): boolean {
    const named = getNamedType(type);
    return this.#own.has(named) || this.#getGenerated(named) !== undefined;
  }

  #fits({ type, args = {} }: FieldConfig): boolean {
    return this.#has(type) && Object.values(args).every((arg) => this.#has(arg.type));
  }

  #getGenerated(type: GraphQLNamedType): GraphQLNamedType | undefined {
    if (isKnownScalar(type)) return this.#base.getType(type.name) ?? type;
    const name = this.#built.placeholders.get(type.name);
    const found = name === undefined ? undefined : (this.#base.getType(name) ?? undefined);
    if (!isCompositeType(found) || this.#classes.has(found.name) || found.name === 'Document')
      return found;
    if (!Object.hasOwn(ROOTS, found.name))
      this.#onMisfit(`${found.name} is no class, so it can be neither extended nor returned`);
    return undefined;
  }

  #find(type: GraphQLNamedType): GraphQLNamedType | undefined {
    if (!this.#own.has(type)) return this.#getGenerated(type);
    return this.#copies.getOrInsertComputed(type, () => this.#copy(type));
  }

  #copy(type: GraphQLNamedType): GraphQLNamedType {
    if (isLeafType(type)) return type;
    if (isInputObjectType(type)) {
      const config = type.toConfig();
      const fields = () => mapValues(config.fields, this.#retype);
      return new GraphQLInputObjectType({ ...config, fields });
    }
    const resolveType = this.#values.typeNameOf;
    if (isUnionType(type)) {
      const types = () =>
        type.getTypes().flatMap((member) => {
          const found = this.#find(member) as GraphQLObjectType | undefined;
          return isInterfaceType(found) ? this.#base.getPossibleTypes(found) : (found ?? []);
        });
      return new GraphQLUnionType({ ...type.toConfig(), types, resolveType });
    }
    const members = {
      fields: () => this.#fieldsOf(type),
      interfaces: () =>
        this.#interfacesOf(type).map((one) => this.#find(one) as GraphQLInterfaceType),
    };
    return isInterfaceType(type)
      ? new GraphQLInterfaceType({ ...type.toConfig(), ...members, resolveType })
      : new GraphQLObjectType({ ...type.toConfig(), ...members, isTypeOf: undefined });
  }

  #interfacesOf(type: GraphQLObjectType | GraphQLInterfaceType): GraphQLInterfaceType[] {
    return type.getInterfaces().filter((one) => this.#own.has(one));
  }

  #fieldsOf(type: GraphQLObjectType | GraphQLInterfaceType): FieldConfigs {
    const fitting = Object.entries(type.toConfig().fields).filter(([, field]) => this.#fits(field));
    return mapValues(Object.fromEntries(fitting), (field) => {
      const args = mapValues(field.args ?? {}, this.#retype);
      return this.#adapt(this.#resolvers.wrap(type.name, { ...this.#retype(field), args }));
    });
  }

  #addedTo(placeholder: string): FieldConfigs {
    return this.#fieldsOf(this.#built.schema.getType(placeholder) as GraphQLObjectType);
  }

  /** Subclasses inherit a field. Parents come first, so that a subclass's own version replaces theirs. */
  #extendClasses(): void {
    const { schema, placeholders } = this.#built;
    const depthOf = (name: string) => this.#classes.get(name)?.ancestors.size ?? -1;
    const additions = [...placeholders]
      .filter(
        ([placeholder, name]) => placeholder !== name && this.#has(schema.getType(placeholder)!),
      )
      .sort(([, a], [, b]) => depthOf(a) - depthOf(b))
      .map(([placeholder, name]) => {
        const types = this.#typesOf(name);
        return { types, fields: this.#withoutTaken(this.#addedTo(placeholder), types) };
      });
    for (const { types, fields } of additions) for (const type of types) addFields(type, fields);
  }

  #typesOf(name: string): (GraphQLObjectType | GraphQLInterfaceType)[] {
    const definition = this.#classes.get(name);
    const all = name === 'Document' ? [...this.#classes.values()] : [];
    const classes = definition ? [definition, ...definition.descendants] : all;
    const names = classes.flatMap((one) =>
      this.#api.hierarchy.typesOf(one).map((type) => type.name),
    );
    return [...new Set([name, ...names])]
      .map((one) => this.#base.getType(one))
      .filter((type) => isObjectType(type) || isInterfaceType(type));
  }

  #withoutTaken(
    fields: FieldConfigs,
    types: readonly (GraphQLObjectType | GraphQLInterfaceType)[],
  ): FieldConfigs {
    const free = Object.entries(fields).filter(([name]) => {
      const taken = types.find((type) => name in type.getFields());
      if (taken) this.#onMisfit(`${taken.name} has a field ${name} already`);
      return !taken;
    });
    return Object.fromEntries(free);
  }
}

const isKnownScalar = (type: GraphQLNamedType) =>
  isSpecifiedScalarType(type) || Object.hasOwn(SCALARS, type.name);
