/** Turns what an application's resolver returns into what Varve's own fields read. */
import {
  defaultTypeResolver,
  getNullableType,
  isAbstractType,
  isLeafType,
  isListType,
  isScalarType,
  type GraphQLCompositeType,
  type GraphQLOutputType,
  type GraphQLResolveInfo,
  type GraphQLScalarType,
} from 'graphql';
import { printJson } from '../../json/print.ts';
import { toJson } from '../../json/value.ts';
import type { ClassDefinition } from '../../model/schema.ts';
import { isInstance } from '../classes/lookups.ts';
import type { RequestContext } from '../context.ts';
import type { Api } from '../schema/api.ts';
import { SCALARS } from '../schema/scalars.ts';
import { Row, type ScopedView } from '../view.ts';
import type { Built } from './build.ts';

/** A value of one of the application's own types, with the state that its fields read. */
export class OwnValue {
  readonly view: ScopedView;
  readonly typeName: string;
  readonly value: unknown;

  constructor(view: ScopedView, typeName: string, value: unknown) {
    this.view = view;
    this.typeName = typeName;
    this.value = value;
  }
}

/** Where a value was returned. */
export interface Place {
  readonly request: RequestContext;
  readonly view: ScopedView;
  /** The state before a mutation, in which a document that it deleted is read. */
  readonly before?: ScopedView;
  /** As the resolver was given them. */
  readonly context: object;
  readonly info: GraphQLResolveInfo;
}

/** Stands for a document that the caller cannot see, which a list leaves out. */
const UNSEEN = Symbol('unseen');

const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as Partial<PromiseLike<unknown>> | null)?.then === 'function';

const getId = (value: unknown) => (value as { '@id'?: unknown })['@id'];

export class Values {
  readonly #api: Api;
  readonly #built: Built;
  readonly #classes: ReadonlyMap<string, ClassDefinition>;

  /** `classes` are by their GraphQL names. */
  constructor(api: Api, built: Built, classes: ReadonlyMap<string, ClassDefinition>) {
    this.#api = api;
    this.#built = built;
    this.#classes = classes;
  }

  readonly typeNameOf = (value: Row | OwnValue): string => {
    const { hierarchy } = this.#api;
    return value instanceof Row ? hierarchy.objectName(hierarchy.classOf(value)) : value.typeName;
  };

  /** Gives a promise only where the value has one, or a document must be read. */
  present(value: unknown, type: GraphQLOutputType, place: Place): unknown {
    const shown = this.#present(value, type, place);
    return shown instanceof Promise
      ? shown.then((one: unknown) => (one === UNSEEN ? null : one))
      : shown;
  }

  #present(value: unknown, given: GraphQLOutputType, place: Place): unknown {
    if (isThenable(value))
      return Promise.resolve(value).then((settled) => this.#present(settled, given, place));
    if (value === null || value === undefined || value instanceof Error) return value;
    const type = getNullableType(given);
    if (isListType(type)) return this.#list(value, type.ofType, place);
    if (isLeafType(type)) return isScalarType(type) ? checked(value, type) : value;
    if (this.#classes.has(type.name) || type.name === 'Document')
      return this.#row(value, type, place);
    if (!isAbstractType(type)) return new OwnValue(place.view, type.name, value);
    return this.#member(value, type, place);
  }

  async #list(value: unknown, of: GraphQLOutputType, place: Place): Promise<unknown> {
    if (typeof value !== 'object' || !(Symbol.iterator in value!)) throw misfit(place, 'a list');
    const items = Array.from(value as Iterable<unknown>, (item) =>
      // An item's error is a value, so that it nulls that item alone.
      Promise.try(() => this.#present(item, of, place)).catch((error: unknown) =>
        error instanceof Error ? error : new Error(String(error)),
      ),
    );
    const shown = (await Promise.all(items)).filter((item) => item !== UNSEEN);
    return isLeafType(getNullableType(of)) ? shown : place.request.rows(shown);
  }

  /** The document is read again as the caller, so that returning one cannot show what rules hide. */
  async #row(value: unknown, type: GraphQLCompositeType, place: Place): Promise<unknown> {
    const text = typeof value === 'string' ? value : getId(value);
    if (typeof text !== 'string') throw misfit(place, 'a document with its @id, or the id');
    const id = place.request.getId(text);
    const range = this.#classes.get(type.name);
    for (const view of [place.view, place.before]) {
      const document = id && (await view?.documents.find(id));
      if (!document) continue;
      if (range && !isInstance(this.#api, document, range))
        throw misfit(place, `a ${type.name}, which ${text} is not`);
      return new Row(view!, document);
    }
    return UNSEEN;
  }

  async #member(value: unknown, type: GraphQLCompositeType, place: Place): Promise<unknown> {
    const { schema, placeholders } = this.#built;
    const built = schema.getType(type.name);
    if (!isAbstractType(built)) return value;
    const hasClasses = schema.getPossibleTypes(built).some(({ name }) => placeholders.has(name));
    if (hasClasses && getId(value) !== undefined) return this.#row(value, type, place);
    const { resolveType = defaultTypeResolver } = built;
    const name = await resolveType!(value, place.context, { ...place.info, schema }, built);
    if (name === undefined) throw misfit(place, `a value that tells which ${type.name} it is`);
    return placeholders.has(name)
      ? this.#row(value, type, place)
      : new OwnValue(place.view, name, value);
  }
}

/** Varve's scalars check only inputs, since its own resolvers return nothing that does not fit. */
function checked(value: unknown, type: GraphQLScalarType): unknown {
  if (type.name === 'JSON') return typeof value === 'string' ? value : printJson(toJson(value));
  const isVarves = Object.hasOwn(SCALARS, type.name) || ['Int', 'Float'].includes(type.name);
  return isVarves ? type.parseValue(value) : value;
}

const misfit = ({ info }: Place, expected: string) =>
  new Error(`The resolver of ${info.parentType.name}.${info.fieldName} must return ${expected}`);
