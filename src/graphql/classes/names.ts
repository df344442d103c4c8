/** The GraphQL name of each class, enum, field, backlink and restriction of a schema. */
import {
  isLangString,
  type ClassDefinition,
  type EnumDefinition,
  type Field,
  type Schema,
} from '../../model/schema.ts';
import type { StoredName } from '../../model/stored-iri.ts';
import { restrictionsOf, type Restriction } from '../../service/selection.ts';
import { LAYER_CLASS } from '../../service/system-graphs/definitions.ts';
import type { GraphKind } from '../endpoint.ts';
import { assignDigitNames, assignNames, claimsBeside } from './spelling.ts';

const words = (text: string) => text.trim().split(/\s+/);

const FILTERED_SCALARS = words('String Int BigInt Float BigFloat Boolean DateTime');
const RESERVED_TYPES = [
  ...words('Query Mutation Subscription Node PageInfo Snapshot Document ID JSON JSONValue'),
  ...words('TerminusOrdering GraphType IdFilter CollectionIdFilterInputObject'),
  ...FILTERED_SCALARS.flatMap((name) => [name, `${name}Filter`, `Collection${name}Filter`]),
];
const OWN_TYPE = /^Varve[A-Z][A-Za-z]*$/;
const RESERVED_FIELDS = new Set(
  words(`_id _type _json _nodeId _version _history _blame _path _self _restriction _CommitMetadata
    _ids _and _or _not _isNull`),
);
const RESERVED_ENUM_VALUES = new Set(words('true false null'));

/** The type names that may be generated for a class `*`. A class reserves them all, needed or not. */
const CLASS_TYPES = words(`* *_Object *_Filter *_Collection_Filter *_Ordering *_Restriction
  *_Version *_Object_Version *_Connection *_Edge *_Group *_Field *_Key *_Sum *_Avg *_Bound
  *_Input *_Choice *_Patch *_Increment *_Members`);
const CLASS_ROOT_FIELDS = words(`* *_by_id *_connection *_aggregate *_added *_updated *_changed
  *_deleted create* createMany* upsert* update* updateMany* delete* deleteMany*`);
const ENUM_TYPES = words('* *_Enum_Filter *_Collection_Filter');

export interface Backlink {
  readonly name: string;
  readonly from: ClassDefinition;
  readonly field: Field;
  readonly deprecationReason?: string;
}

export type NamedField = [name: string, field: Field, deprecationReason?: string];

const use = (name: string) => `Use \`${name}\`.`;

export class Names {
  readonly #types: ReadonlyMap<ClassDefinition | EnumDefinition | Restriction, string>;
  /** Classes joined by inheritance share one map, so that a field has one name in all of them. */
  readonly #fields = new Map<ClassDefinition, ReadonlyMap<StoredName, string>>();
  /** The names that keep a leading digit. */
  readonly #digitFields = new Map<ClassDefinition, ReadonlyMap<StoredName, string>>();
  readonly #backlinks = new Map<ClassDefinition, Backlink[]>();
  readonly #withOwnId = new Set<ClassDefinition>();
  readonly #tagged = new Map<ClassDefinition, ReadonlyMap<StoredName, string>>();
  readonly #takenTypes = new Set(RESERVED_TYPES);
  readonly #addedTypes = new Map<string, string>();
  readonly #takenRootFields: Set<string>;
  /** Varve's own root fields in this schema. `addedRootField` adds to them. */
  readonly ownRootFields: Set<string>;
  readonly shadowsPrototype: boolean;
  /** The scalar of integers with more than 32 bits, where `Int` does not take them. */
  readonly long: string | undefined;

  constructor(
    schema: Schema,
    graph: GraphKind,
    reservedRootFields: ReadonlySet<string>,
    isLean = false,
  ) {
    this.ownRootFields = new Set(reservedRootFields);
    this.#takenRootFields = new Set([...reservedRootFields, '_count', '_CommitMetadata', '_id']);
    this.#types = nameTypes(schema, graph, this.#takenRootFields, this.#takenTypes);
    this.long = isLean ? this.addedType('Long') : undefined;
    const classes = [...schema.classes.values()];
    const paths = new Set(classes.map((one) => this.pathTo(one)));
    const incoming = new Map(classes.map((one) => [one, [] as Omit<Backlink, 'name'>[]]));
    const families = familiesOf(classes).map((family) => {
      const claim = claimsBeside(RESERVED_FIELDS, paths);
      this.#nameFields(family, claim);
      return { family, claim };
    });
    for (const from of classes) {
      for (const field of from.fields.values()) {
        if (field.range.kind === 'class') incoming.get(field.range.class)!.push({ from, field });
      }
    }
    // Released kinds of name are assigned first, so that a newer kind never displaces one.
    for (const { family, claim } of families) {
      for (const target of family) {
        const backlinks = incoming
          .get(target)!
          .map((link) => this.#nameBacklink(link, this.#fields, claim));
        this.#backlinks.set(target, backlinks);
      }
    }
    for (const { family, claim } of families) this.#nameDigitFields(family, claim);
    for (const { family, claim } of families) {
      for (const target of family) {
        const backlinks = this.#backlinks.get(target)!.flatMap((link) => {
          if (!this.#digitFields.get(link.from)!.has(link.field.storedName)) return link;
          const renamed = this.#nameBacklink(link, this.#digitFields, claim);
          return [renamed, { ...link, deprecationReason: use(renamed.name) }];
        });
        this.#backlinks.set(target, backlinks);
      }
      this.#nameTagged(family, claim);
    }
    this.shadowsPrototype = [...new Set(this.#fields.values()), this.#types].some((names) =>
      [...names.values()].some((name) => name in Object.prototype),
    );
  }

  of(definition: ClassDefinition | EnumDefinition | Restriction): string {
    return this.#types.get(definition)!;
  }

  field(owner: ClassDefinition, field: Field): string {
    const { storedName } = field;
    return (
      this.#digitFields.get(owner)!.get(storedName) ?? this.#fields.get(owner)!.get(storedName)!
    );
  }

  /** A class's fields, each with its name. One that also has a deprecated name is listed twice. */
  fields(owner: ClassDefinition): NamedField[] {
    return [...owner.fields.values()].flatMap((field): NamedField[] => {
      const [name, first] = [
        this.field(owner, field),
        this.#fields.get(owner)!.get(field.storedName)!,
      ];
      return name === first
        ? [[name, field]]
        : [
            [name, field],
            [first, field, use(name)],
          ];
    });
  }

  /** The backlinks of a class, including those of its ancestors. */
  backlinks(target: ClassDefinition): Backlink[] {
    return [target, ...target.ancestors].flatMap((one) => this.#backlinks.get(one)!);
  }

  /** `_title_tagged`, for a field of `rdf:langString`. */
  tagged(owner: ClassDefinition, field: Field): string {
    return this.#tagged.get(owner)!.get(field.storedName)!;
  }

  /** Names a generated type that is not in `CLASS_TYPES`. If a class has the name, the type gets another. */
  addedType(wish: string): string {
    let name = this.#addedTypes.get(wish);
    if (name) return name;
    for (name = wish; this.#takenTypes.has(name);) name += '_';
    this.#takenTypes.add(name);
    this.#addedTypes.set(wish, name);
    return name;
  }

  /** Names a root field that is newer than the first release. If a class has the name, the field gets another. */
  freeRootField(wish: string): string {
    let name = wish;
    while (this.#takenRootFields.has(name)) name += '_';
    return name;
  }

  /** As `freeRootField`, for one of Varve's own. */
  addedRootField(wish: string): string {
    const name = this.freeRootField(wish);
    this.ownRootFields.add(name);
    return name;
  }

  pathTo(target: ClassDefinition): string {
    return `_path_to_${this.of(target)}`;
  }

  /** False where a class of the same hierarchy has a field named `id`. */
  hasRelayId(definition: ClassDefinition): boolean {
    return !this.#withOwnId.has(definition);
  }

  #nameBacklink(
    { from, field }: Omit<Backlink, 'name'>,
    fieldNames: ReadonlyMap<ClassDefinition, ReadonlyMap<StoredName, string>>,
    claim: (name: string) => boolean,
  ): Backlink {
    let name = `_${fieldNames.get(from)!.get(field.storedName)}_of_${this.of(from)}`.replace(
      /^_+/,
      '_',
    );
    while (!claim(name)) name += '_';
    return { name, from, field };
  }

  #nameDigitFields(family: readonly ClassDefinition[], claim: (name: string) => boolean): void {
    const fields = new Map(family.flatMap((one) => [...one.fields]));
    const nameOf = (key: StoredName) => fields.get(key)!.name;
    const names = assignDigitNames(this.#fields.get(family[0]!)!, { nameOf, claim });
    for (const member of family) this.#digitFields.set(member, names);
  }

  #nameTagged(family: readonly ClassDefinition[], claim: (name: string) => boolean): void {
    const wishes = new Map(
      family.flatMap((one) =>
        [...one.fields.values()]
          .filter(isLangString)
          .map((field) => [field.storedName, `_${this.field(one, field)}_tagged`] as const),
      ),
    );
    const names = assignNames(wishes.keys(), { nameOf: (key) => wishes.get(key)!, claim });
    for (const member of family) this.#tagged.set(member, names);
  }

  #nameFields(family: readonly ClassDefinition[], claim: (name: string) => boolean): void {
    const fields = new Map(family.flatMap((one) => [...one.fields]));
    const nameOf = (key: StoredName) => fields.get(key)!.name;
    const names = assignNames(fields.keys(), { nameOf, claim, allowsBare: true });
    const hasOwnId = [...names.values()].includes('id');
    for (const member of family) {
      this.#fields.set(member, names);
      if (hasOwnId) this.#withOwnId.add(member);
    }
  }
}

export function nameEnumValues(values: readonly string[]): Map<string, string> {
  const claim = claimsBeside(RESERVED_ENUM_VALUES);
  return assignNames(values, { nameOf: (value) => value, claim, allowsBare: true });
}

/** Further names, which keep a leading digit. Answers still have those of `nameEnumValues`. */
export function nameDigitValues(names: ReadonlyMap<string, string>): Map<string, string> {
  const claim = claimsBeside(new Set(names.values()));
  return assignDigitNames(names, { nameOf: (value) => value, claim });
}

/** Adds the names of all their types to `types`, and of their root fields to `rootFields`. */
function nameTypes(schema: Schema, graph: GraphKind, rootFields: Set<string>, types: Set<string>) {
  const take = (name: string, typeForms: string[], rootForms: string[]) => {
    const fill = (forms: string[]) => forms.map((form) => form.replace('*', name));
    const [newTypes, newFields] = [fill(typeForms), fill(rootForms)];
    if (newTypes.some((one) => types.has(one) || OWN_TYPE.test(one))) return false;
    if (newFields.some((one) => rootFields.has(one))) return false;
    for (const one of newTypes) types.add(one);
    for (const one of newFields) rootFields.add(one);
    return true;
  };
  const definitions = assignNames([...schema.classes.values(), ...schema.enums.values()], {
    nameOf: ({ name }) => (graph !== 'data' && name === LAYER_CLASS ? 'Layer' : name),
    kindOf: (definition) => ('values' in definition ? 'enum' : 'class'),
    claim: (name, definition) =>
      'values' in definition
        ? take(name, ENUM_TYPES, [])
        : take(name, CLASS_TYPES, CLASS_ROOT_FIELDS),
  });
  const restrictions = assignNames(restrictionsOf(schema), {
    nameOf: ({ name }) => name,
    claim: (name) => !RESERVED_ENUM_VALUES.has(name) && take(name, [], ['*']),
  });
  return new Map<ClassDefinition | EnumDefinition | Restriction, string>([
    ...definitions,
    ...restrictions,
  ]);
}

function familiesOf(classes: readonly ClassDefinition[]): ClassDefinition[][] {
  const placed = new Set<ClassDefinition>();
  return classes.flatMap((first) => {
    if (placed.has(first)) return [];
    const family = new Set([first]);
    for (const member of family) {
      placed.add(member);
      for (const relative of [...member.ancestors, ...member.descendants]) family.add(relative);
    }
    return [[...family]];
  });
}
