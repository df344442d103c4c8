/** The classes of one commit, from which tables, forms and their queries are built. */
import type { Client } from 'urql';
import { getOwn, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { requireData } from '../api/errors.ts';
import type { ClassesQuery } from '../generated/data/graphql.ts';
import { graphql } from '../generated/data/index.ts';

const ClassesOf = graphql(`
  query Classes {
    _classes
    _frames {
      name
      graphqlName
      description
      abstract
      subdocument
      ancestors
      keyFields
      choices
      fields {
        name
        graphqlName
        description
        family
        kind
        range
        graphqlType
        default
        generated
        values {
          value
          graphqlName
        }
      }
      backlinks {
        graphqlName
        from
        field
      }
    }
  }
`);

export type Frame = ClassesQuery['_frames'][number];
export type Field = Frame['fields'][number];

/** The type under which `_documents` lists documents that have no class. */
export const SCHEMALESS = 'sys:JSONDocument';

const NAMING_FIELDS = ['name', 'title', 'label'];

export const isCollection = ({ family }: Field): boolean =>
  family !== 'REQUIRED' && family !== 'OPTIONAL';

export const isNumeric = ({ kind, graphqlType }: Field): boolean =>
  kind === 'LITERAL' && ['Int', 'BigInt', 'Float', 'BigFloat'].includes(graphqlType);

/** Describes a field's type, such as `decimal`, `Supplier?` or `set of string`. */
export function describeRange({ family, range }: Field): string {
  const name = range.replace(/^(xsd|xdd|rdfs?|sys):/, '');
  if (family === 'REQUIRED') return name;
  return family === 'OPTIONAL' ? `${name}?` : `${family.toLowerCase()} of ${name}`;
}

/** The text field by which people are likeliest to know a document. */
export function getNamingField({ fields }: Frame): Field | undefined {
  const texts = fields.filter((field) => field.range === 'xsd:string' && !isCollection(field));
  return texts.find(({ name }) => NAMING_FIELDS.includes(name));
}

export async function loadClasses(reader: Client): Promise<Classes> {
  return new Classes(requireData(await reader.query(ClassesOf, {})));
}

export class Classes {
  readonly frames: readonly Frame[];
  readonly #byName: ReadonlyMap<string, Frame>;
  readonly #namespaces: readonly string[];

  constructor({ _frames, _classes: [context] }: ClassesQuery) {
    this.frames = _frames.map(inReadingOrder);
    this.#byName = new Map(this.frames.map((frame) => [frame.name, frame]));
    this.#namespaces = ['@schema', '@base'].map((key) => (context as JsonObject)[key] as string);
  }

  get(name: string | undefined): Frame | undefined {
    return this.#byName.get(name ?? '');
  }

  /** Undefined for a schemaless document, and for any other JSON. */
  frameOf(value: Json | undefined): Frame | undefined {
    const type = isJsonObject(value) ? getOwn(value, '@type') : undefined;
    return typeof type === 'string' ? this.get(type) : undefined;
  }

  /** The concrete classes that a document in this range may have. */
  concrete(range: string): Frame[] {
    return this.frames.filter(
      ({ name, abstract, ancestors }) => !abstract && (name === range || ancestors.includes(range)),
    );
  }

  isLink({ kind, range }: Field): boolean {
    return kind === 'CLASS' && !this.get(range)?.subdocument;
  }

  /** The field that a path of names and positions leads to, if today's classes have it. */
  fieldAt(type: string | undefined, path: readonly string[]): Field | undefined {
    let field: Field | undefined;
    for (const step of path) {
      if (field && isCollection(field) && /^\d+$/.test(step)) continue;
      field = this.get(field?.range ?? type)?.fields.find(({ name }) => name === step);
      if (!field) return undefined;
    }
    return field;
  }

  /** Drops the database's own namespace from an IRI, if the short form expands to the same IRI. */
  shorten(iri: string): string {
    const namespace = this.#namespaces.find((one) => iri.startsWith(one));
    const rest = iri.slice(namespace?.length);
    return rest && !rest.includes(':') ? rest : iri;
  }
}

/** Orders fields: keys, then names, single values and collections. Ties stay in order of name. */
function inReadingOrder(frame: Frame): Frame {
  const rank = (field: Field) => {
    if (frame.keyFields.includes(field.name)) return 0;
    return NAMING_FIELDS.includes(field.name) ? 1 : isCollection(field) ? 3 : 2;
  };
  return { ...frame, fields: frame.fields.toSorted((a, b) => rank(a) - rank(b)) };
}
