/**
 * Which classes are interfaces. A parent is one unless a descendant narrows a field in a way that
 * GraphQL does not allow an implementation to; it then stays an object type, with its own fields.
 */
import {
  concreteClasses,
  isCollection,
  isSubclass,
  type ClassDefinition,
  type Field,
  type Schema,
} from '../../model/schema.ts';
import { restrictionsOf } from '../../service/selection.ts';
import type { Row } from '../view.ts';
import type { Names } from './names.ts';
import { isRequired, leafTypeOf } from './values.ts';

export class Hierarchy {
  readonly #schema: Schema;
  readonly #names: Names;
  readonly #restricted: ReadonlySet<ClassDefinition>;
  readonly #interfaces: Set<ClassDefinition>;
  readonly #instances = new Map<ClassDefinition, ClassDefinition[]>();

  constructor(schema: Schema, names: Names) {
    this.#schema = schema;
    this.#names = names;
    this.#restricted = new Set(restrictionsOf(schema).map(({ on }) => on));
    const classes = [...schema.classes.values()];
    this.#interfaces = new Set(classes.filter((one) => one.abstract || one.descendants.size > 0));
    // A link may narrow only to an implementation, so losing one interface can cost another.
    for (let size = -1; size !== this.#interfaces.size;) {
      size = this.#interfaces.size;
      for (const parent of this.#interfaces) {
        const fits = [...parent.descendants].every((child) => this.#canImplement(child, parent));
        if (!fits) this.#interfaces.delete(parent);
      }
    }
  }

  isInterface(definition: ClassDefinition): boolean {
    return this.#interfaces.has(definition);
  }

  /** The object type of a class's direct instances. */
  objectName(definition: ClassDefinition): string {
    return this.#names.of(definition) + (this.isInterface(definition) ? '_Object' : '');
  }

  /** The types that stand for a class, each with the classes whose interfaces it implements. */
  typesOf(definition: ClassDefinition) {
    const parents = [...definition.ancestors].filter((one) => this.isInterface(one));
    const name = this.#names.of(definition);
    if (!this.isInterface(definition)) return [{ name, isInterface: false, parents }];
    const direct = {
      name: `${name}_Object`,
      isInterface: false,
      parents: [definition, ...parents],
    };
    return [{ name, isInterface: true, parents }, ...(definition.abstract ? [] : [direct])];
  }

  /** The concrete classes whose documents count as `definition`'s, or only its own. */
  instances(definition: ClassDefinition, withDescendants = true): readonly ClassDefinition[] {
    if (!withDescendants) return definition.abstract ? [] : [definition];
    return this.#instances.getOrInsertComputed(definition, concreteClasses);
  }

  /** The class whose restrictions `definition` offers: itself, else the nearest ancestor with any. */
  getRestricted(definition: ClassDefinition): ClassDefinition | undefined {
    return [definition, ...definition.ancestors]
      .filter((one) => this.#restricted.has(one))
      .sort((a, b) => b.ancestors.size - a.ancestors.size)[0];
  }

  /** Throws for a document of another time whose class is gone, or is no longer a `range`. */
  classOf({ view, document }: Row, range?: ClassDefinition): ClassDefinition {
    const type = document.body['@type'];
    const found = this.#schema.classes.get(type);
    if (found && !found.abstract && (!range || isSubclass(found, range))) {
      return found;
    }
    const name = view.source.schema.context.compressName(type);
    throw view.misfit(document, `its class ${name} is not ${range ? `a ${range.name}` : 'in use'}`);
  }

  #canImplement(child: ClassDefinition, parent: ClassDefinition): boolean {
    const restricted = this.getRestricted(parent);
    if (restricted && this.getRestricted(child) !== restricted) return false;
    return [...parent.fields].every(([key, field]) => this.#narrows(child.fields.get(key)!, field));
  }

  #narrows(narrow: Field, wide: Field): boolean {
    if (isCollection(narrow) !== isCollection(wide)) return false;
    if (isRequired(wide) && !isRequired(narrow)) return false;
    if (narrow.range.kind !== 'class' || wide.range.kind !== 'class') {
      return leafTypeOf(this.#names, narrow.range) === leafTypeOf(this.#names, wide.range);
    }
    // A collection's arguments are typed by its range, and arguments must be identical.
    const range = wide.range.class;
    return narrow.range.class === range || (!isCollection(wide) && this.isInterface(range));
  }
}
