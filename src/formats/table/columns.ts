/** Which classes a table is about, and which field a column's title means. */
import { VarveError } from '../../common/errors.ts';
import { getClassNamed, getField } from '../../model/layout.ts';
import { show } from '../../model/report.ts';
import {
  type ClassDefinition,
  concreteClasses,
  type Field,
  type Schema,
} from '../../model/schema.ts';
import { fold } from '../names.ts';

export type Keyword = '@id' | '@type';

/** The titles of the id and type columns, unless a field has that name. A spreadsheet would take `@` for a formula. */
export const KEYWORD_TITLES: Readonly<Record<Keyword, string>> = { '@id': '_id', '@type': '_type' };

export const getKeyword = (title: string): Keyword | undefined =>
  (['@id', '@type'] as const).find((key) =>
    [key, KEYWORD_TITLES[key]].includes(title.toLowerCase()),
  );

export class TableClasses {
  /** The classes that a row may have. */
  readonly all: readonly ClassDefinition[];
  /** The class that the caller named. */
  readonly named: ClassDefinition | undefined;
  readonly #schema: Schema;
  readonly #names: ReadonlySet<string>;
  readonly #folded: ReadonlySet<string>;

  constructor(schema: Schema, type: string | undefined) {
    this.#schema = schema;
    this.named = type === undefined ? undefined : getClassNamed(schema, type);
    if (type !== undefined && !this.named) {
      throw new VarveError('NOT_FOUND', `The schema has no class ${show(type)}`);
    }
    const classes = this.named ? concreteClasses(this.named) : [...schema.classes.values()];
    this.all = classes.filter(({ abstract, subdocument }) => !abstract && !subdocument);
    if (this.named && this.all.length === 0) {
      throw new VarveError(
        'BAD_INPUT',
        `${this.named.name} has no documents of its own to be rows`,
      );
    }
    this.#names = new Set(
      this.all.flatMap(({ fields }) => [...fields.values()].map(({ name }) => name)),
    );
    this.#folded = new Set([...this.#names].map(fold).filter((folded) => folded !== ''));
  }

  /** The names of the fields of all these classes. */
  get fieldNames(): ReadonlySet<string> {
    return this.#names;
  }

  getKeyword(title: string): Keyword | undefined {
    return this.#names.has(title) ? undefined : getKeyword(title);
  }

  isKnown(title: string): boolean {
    return (
      getKeyword(title) !== undefined || this.#names.has(title) || this.#folded.has(fold(title))
    );
  }

  /** A title that is the exact name of a field, in any class, is never matched loosely to another field. */
  getField(definition: ClassDefinition, title: string): Field | undefined {
    const exact = getField(this.#schema, definition, title);
    const folded = fold(title);
    if (exact || this.#names.has(title) || folded === '') return exact;
    const alike = [...definition.fields.values()].filter(({ name }) => fold(name) === folded);
    return alike.length === 1 ? alike[0] : undefined;
  }

  getClass(written: string): ClassDefinition | undefined {
    const exact = getClassNamed(this.#schema, written);
    const alike = this.all.filter((one) =>
      exact ? one === exact : fold(one.name) === fold(written),
    );
    return alike.length === 1 ? alike[0] : undefined;
  }
}
