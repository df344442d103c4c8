/**
 * Resolves names and flattens inheritance. It passes over whatever is wrong (an unknown parent, a
 * missing key field), so that the checks can then report all of it.
 */
import { SchemaViolationError } from '../../common/errors.ts';
import { requireWithin } from '../../common/limits.ts';
import { compareText } from '../../json/text.ts';
import type { Context } from '../context.ts';
import { getDatatype } from '../datatypes/catalog.ts';
import { FILE_MARK, JSON_MARK, NODE_MARK, VALUE_MARK } from '../document.ts';
import { toViolation } from '../report.ts';
import type { ClassDefinition, EnumDefinition, Family, Field, Key, Range } from '../schema.ts';
import { nameIri, type StoredName } from '../stored-iri.ts';
import { widensTo } from '../widening.ts';
import {
  declaredChoices,
  declaredProperties,
  declaredUnique,
  type Form,
  isClassForm,
  JSON_RANGE,
  type RangeForm,
  rangeName,
  UNIT_RANGE,
} from './canonical.ts';
import { getDescription, getPartDescription } from './descriptions.ts';
import { countMembers } from './size.ts';

const MAX_ANCESTORS = 256;

/** A property as one class declares it. */
export interface Declaration {
  readonly owner: ClassDefinition;
  readonly range: Range;
  readonly family: Family;
  readonly unfold: boolean;
}

type OpenClass = { -readonly [Part in keyof ClassDefinition]: ClassDefinition[Part] } & {
  readonly ancestors: Set<ClassDefinition>;
  readonly descendants: Set<ClassDefinition>;
};

export class Draft {
  readonly context: Context;
  /** In the order of their stored names. */
  readonly forms: ReadonlyMap<StoredName, Form>;
  readonly classes = new Map<StoredName, OpenClass>();
  readonly enums = new Map<StoredName, EnumDefinition>();
  /** For each field of each class, its own and inherited declarations, the nearest first. */
  readonly declarations = new Map<Field, readonly Declaration[]>();

  constructor(context: Context, forms: ReadonlyMap<StoredName, Form>, isStored = false) {
    this.context = context;
    this.forms = forms;
    for (const [name, form] of forms) {
      if (isClassForm(form)) this.classes.set(name, this.#openClass(name, form));
      if (form['@type'] === 'Enum') this.enums.set(name, this.#enum(name, form));
    }
    for (const definition of this.classes.values()) this.#findAncestors(definition);
    const descendantCount = (name: StoredName) => this.classes.get(name)?.descendants.size ?? 0;
    if (!isStored)
      requireWithin(
        'schemaMembers',
        [...forms].reduce(
          (count, [name, form]) => count + countMembers(form) * (1 + descendantCount(name)),
          0,
        ),
      );
    for (const definition of this.classes.values()) this.#flatten(definition);
  }

  formOf({ storedName }: ClassDefinition | EnumDefinition): Form {
    return this.forms.get(storedName)!;
  }

  getRange(name: StoredName): Range | undefined {
    if (name === UNIT_RANGE) return { kind: 'unit' };
    if (name === JSON_RANGE) return { kind: 'json' };
    const datatype = getDatatype(name);
    if (datatype) return { kind: 'literal', datatype };
    const definition = this.classes.get(name);
    if (definition) return { kind: 'class', class: definition };
    const values = this.enums.get(name);
    if (values) return { kind: 'enum', enum: values };
    return this.forms.has(name)
      ? { kind: 'foreign', name: this.context.compressName(name) }
      : undefined;
  }

  parentsOf(definition: ClassDefinition): OpenClass[] {
    const names = this.formOf(definition)['@inherits'] ?? [];
    return names.flatMap((name) => this.classes.get(name) ?? []);
  }

  #enum(storedName: StoredName, form: Form): EnumDefinition {
    const values = form['@value'] ?? [];
    const valueDescriptions = new Map<string, string>();
    for (const value of values) {
      const description = getPartDescription(form, '@values', value);
      if (description !== undefined) valueDescriptions.set(value, description);
    }
    const name = this.context.compressName(storedName);
    return { storedName, name, description: getDescription(form), values, valueDescriptions };
  }

  #openClass(storedName: StoredName, form: Form): OpenClass {
    const name = this.context.compressName(storedName);
    const stem = form['@base'] ?? `${name}/`;
    return {
      storedName,
      name,
      description: getDescription(form),
      abstract: '@abstract' in form,
      subdocument: false,
      shared: false,
      unfoldable: false,
      key: { strategy: 'Random' },
      stem,
      stemIri: stem === '' ? this.context.base : (this.context.getIri(stem) ?? stem),
      fields: new Map(),
      choices: [],
      ancestors: new Set(),
      descendants: new Set(),
      unique: [],
      metadata: form['@metadata'],
    };
  }

  #findAncestors(definition: OpenClass): void {
    const reached = new Set([definition]);
    for (const next of reached) {
      for (const parent of this.parentsOf(next)) reached.add(parent);
      if (next === definition) continue;
      next.descendants.add(definition);
      if (definition.ancestors.add(next).size <= MAX_ANCESTORS) continue;
      const text = `a class may have at most ${MAX_ANCESTORS} ancestors`;
      const problem = { code: 'too_many_ancestors', path: ['@inherits'], text };
      throw new SchemaViolationError([
        toViolation(problem, definition.name, nameIri(definition.storedName)),
      ]);
    }
  }

  #flatten(definition: OpenClass): void {
    const lineage = [definition, ...definition.ancestors];
    const forms = lineage.map((owner) => this.formOf(owner));
    definition.subdocument = forms.some((form) => '@subdocument' in form);
    definition.shared = forms.some((form) => '@shared' in form);
    definition.unfoldable = forms.some((form) => '@unfoldable' in form);

    const groups = forms.flatMap(declaredChoices).map((names) => names.sort(compareText));
    const chosen = new Set(groups.flat());
    const fields = new Map<StoredName, Field>();
    for (const [storedName, declarations] of this.#declarationsIn(lineage)) {
      const { range, family } = getNarrowest(declarations) ?? declarations[0]!;
      const field: Field = {
        storedName,
        name: this.context.compressName(storedName),
        description: forms
          .map((form) => getPartDescription(form, '@properties', storedName))
          .find((text) => text !== undefined),
        key: `${markOf(range)}${storedName}`,
        range,
        family,
        choice: chosen.has(storedName),
        unfold: declarations.some(({ unfold }) => unfold),
      };
      fields.set(storedName, field);
      this.declarations.set(field, declarations);
    }

    const resolve = (names: readonly StoredName[]) =>
      names.flatMap((name) => fields.get(name) ?? []);
    const form = this.formOf(definition);
    const distinctGroups = new Map(groups.map((names) => [JSON.stringify(names), names]));
    definition.fields = fields;
    definition.choices = [...distinctGroups.values()].map(resolve);
    definition.unique = declaredUnique(form).map(resolve);
    definition.key = keyOf(form, resolve);
  }

  #declarationsIn(lineage: readonly ClassDefinition[]): [StoredName, Declaration[]][] {
    const byName = new Map<StoredName, Declaration[]>();
    for (const owner of lineage) {
      for (const [name, form] of declaredProperties(this.formOf(owner))) {
        const range = this.getRange(rangeName(form)) ?? { kind: 'foreign', name: rangeName(form) };
        const unfold = typeof form !== 'string' && form['@unfold'] === true;
        byName.getOrInsert(name, []).push({ owner, range, family: familyOf(form), unfold });
      }
    }
    return [...byName].sort(([a], [b]) => compareText(a, b));
  }
}

export function getNarrowest(declarations: readonly Declaration[]): Declaration | undefined {
  return declarations.find((narrow) => declarations.every((wide) => widensTo(narrow, wide)));
}

function markOf(range: Range) {
  if (range.kind === 'class') return NODE_MARK;
  if (range.kind === 'literal' && range.datatype.kind === 'file') return FILE_MARK;
  return range.kind === 'json' ? JSON_MARK : VALUE_MARK;
}

function familyOf(form: RangeForm): Family {
  if (typeof form === 'string') return { kind: 'required' };
  if (form['@type'] === 'Set') {
    const { '@min_cardinality': min = 0, '@max_cardinality': max = Infinity } = form;
    return { kind: 'set', min, max };
  }
  if (form['@type'] === 'Array') return { kind: 'array', dimensions: form['@dimensions'] ?? 1 };
  return { kind: form['@type'] === 'List' ? 'list' : 'optional' };
}

function keyOf(form: Form, resolve: (names: readonly StoredName[]) => Field[]): Key {
  const key = form['@key'] ?? { '@type': 'Random' };
  return '@fields' in key
    ? { strategy: key['@type'], fields: resolve(key['@fields']) }
    : { strategy: key['@type'] };
}
