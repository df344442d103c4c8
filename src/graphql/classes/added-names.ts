/**
 * Names for the fields that Varve adds beside a class's own. They are given out after all those of
 * `Names`, so none displaces a property or a backlink that a client may use.
 */
import { namedBacklinksOf, type NamedBacklink } from '../../model/link-settings.ts';
import { isSubclass, type ClassDefinition, type Field, type Schema } from '../../model/schema.ts';
import type { Names } from './names.ts';

export class AddedNames {
  readonly #schema: Schema;
  readonly #names: Names;
  readonly #taken = new Map<ClassDefinition, Set<string>>();
  readonly #backlinks: ReadonlyMap<NamedBacklink, string>;
  readonly #given = new Map<unknown, Map<string, string>>();

  constructor(schema: Schema, names: Names) {
    this.#schema = schema;
    this.#names = names;
    this.#backlinks = new Map(
      namedBacklinksOf(schema).map((link) => [link, this.#claim(withDescendants(link), link.name)]),
    );
  }

  /** The named backlinks that lead to a class or its ancestors, each with its name in GraphQL. */
  backlinks(target: ClassDefinition): [name: string, link: NamedBacklink][] {
    return [...this.#backlinks].flatMap(([link, name]) =>
      isSubclass(target, link.target) ? [[name, link]] : [],
    );
  }

  /** Such as `articles_count`. */
  besideBacklink(link: NamedBacklink, suffix: string): string {
    return this.#once(link, `${this.#backlinks.get(link)}_${suffix}`, () => withDescendants(link));
  }

  /** A name that is the same in every class that has the property, as interfaces require. */
  besideField({ storedName }: Field, wish: string): string {
    const holders = () =>
      [...this.#schema.classes.values()].filter((one) => one.fields.has(storedName));
    return this.#once(storedName, wish, holders);
  }

  /** For a field that every class has. */
  inAllClasses(wish: string): string {
    return this.#once(this, wish, () => [...this.#schema.classes.values()]);
  }

  /** For a key of one class's input types. */
  inClass(definition: ClassDefinition, wish: string): string {
    return this.#once(definition, wish, () => [definition]);
  }

  #once(subject: unknown, wish: string, classes: () => ClassDefinition[]): string {
    return this.#given
      .getOrInsertComputed(subject, () => new Map())
      .getOrInsertComputed(wish, () => this.#claim(classes(), wish));
  }

  #claim(classes: readonly ClassDefinition[], wish: string): string {
    const sets = classes.map((one) => this.#takenIn(one));
    let name = wish;
    while (name in Object.prototype || sets.some((taken) => taken.has(name))) name += '_';
    for (const taken of sets) taken.add(name);
    return name;
  }

  #takenIn(definition: ClassDefinition): Set<string> {
    const names = this.#names;
    return this.#taken.getOrInsertComputed(
      definition,
      () =>
        new Set([
          'id',
          ...names.fields(definition).map(([name]) => name),
          ...names.backlinks(definition).map(({ name }) => name),
        ]),
    );
  }
}

const withDescendants = ({ target }: NamedBacklink) => [target, ...target.descendants];
