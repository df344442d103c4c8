/**
 * Draws operations from a GraphQL schema, whatever fields it has. Each argument is a variable, and
 * the text and the values have dice of their own, so two users can send one text.
 */
import {
  getNamedType,
  getNullableType,
  isAbstractType,
  isInputObjectType,
  isLeafType,
  isListType,
  isNonNullType,
} from 'graphql';
import { CLASSES, Classes, RENAMES } from './classes.ts';

const classes = new Classes(CLASSES);
const anyOf = (names) =>
  [...names, ...RENAMES.filter(({ from }) => names.includes(from)).map(({ to }) => to)].join('|');
const CLASS_NAMES = new RegExp(`(${anyOf(classes.names)})(_Object)?(?![a-z])`, 'g');
const fieldNames = classes.names.flatMap((type) => classes.fieldsOf(type).map(({ name }) => name));
const FIELD_NAMES = new RegExp(`(?<![a-zA-Z])(${anyOf(fieldNames)})(?![a-zA-Z])`, 'g');

/** One name for all fields that the same code generates: `Class._field_of_Class(limit)`. */
export function kindOf(type, field, argument?) {
  return kinds.getOrInsertComputed(`${type}.${field}(${argument})`, () => {
    const owner = type
      .replace(CLASS_NAMES, 'Class')
      .replace(/^\w+[a-z]Filter$|^\w+_Enum_Filter$/, 'ValueFilter');
    const name = owner.startsWith('Class') ? field.replace(FIELD_NAMES, 'field') : field;
    const suffix = argument ? `(${argument.replace(CLASS_NAMES, 'Class')})` : '';
    return `${owner}.${name.replace(CLASS_NAMES, 'Class')}${suffix}`;
  });
}
const kinds = new Map();

/** The last class that a name mentions. */
const classIn = (name) => [...name.matchAll(CLASS_NAMES)].at(-1)?.[1];

const DEPTH = 3;

export class Operation {
  variables = {};
  /** By alias: the field's name, and the kinds of the field and of what it was given. */
  fields = new Map();
  /** The arguments of root fields, by name. */
  given = {};
  roots = [];
  #declarations = [];
  #schema;
  #dice;
  #values;
  #missing;

  /**
   * `values` draws the leaves of arguments, and says which fields and arguments may be used.
   * The kinds in the set `missing` are preferred.
   */
  constructor(schema, dice, values, missing) {
    [this.#schema, this.#dice, this.#values, this.#missing] = [schema, dice, values, missing];
  }

  /** Draws one of the root fields, each kind as often as any other. */
  pickRoot(root, weightOf) {
    const fields = Object.values(root.getFields()).filter((field) =>
      this.#values.allows(root, field),
    );
    const groups = [...Map.groupBy(fields, ({ name }) => kindOf(root.name, name))];
    const weigh = ([kind, [field]]) => weightOf(kind) * this.#novelty(root, field, DEPTH);
    const group = this.#dice.weighted(groups, weigh);
    return group && this.#dice.pick(group[1]);
  }

  write(root, fields) {
    const body = fields.map((field) => this.#field(root, field, DEPTH)).join(' ');
    const declared = this.#declarations.length > 0 ? ` (${this.#declarations.join(', ')})` : '';
    this.query = `${root.name.toLowerCase()}${declared} { ${body} }`;
    return this;
  }

  #isNew(kind) {
    return this.#missing.has(kind);
  }

  #novelty(parent, field, depth) {
    if (this.#missing.size === 0) return 1;
    const names = [undefined, ...field.args.map(({ name }) => name)];
    if (names.some((name) => this.#isNew(kindOf(parent.name, field.name, name)))) return 30;
    const type = getNamedType(field.type);
    if (depth === 0 || isLeafType(type) || kindOf(type.name, '') === 'Class.') return 1;
    const leads = (inner) =>
      this.#values.allows(type, inner) && this.#novelty(type, inner, depth - 1) > 1;
    return Object.values(type.getFields()).some(leads) ? 8 : 1;
  }

  #field(parent, field, depth) {
    const alias = `${field.name}_${this.fields.size}`;
    const used = [kindOf(parent.name, field.name)];
    this.fields.set(alias, { name: field.name, used });
    const place = {
      parent,
      call: field,
      type: classIn(field.name),
      used,
      given: {},
      root: this.given,
    };
    const args = this.#chooseArguments(parent, field).map(({ name, type }) => {
      const variable = `v${this.#declarations.length}`;
      this.#declarations.push(`$${variable}: ${type}`);
      used.push(kindOf(parent.name, field.name, name));
      this.variables[variable] = place.given[name] = this.#value(type, { ...place, name }, DEPTH);
      return `${name}: $${variable}`;
    });
    if (depth === DEPTH) {
      Object.assign(this.given, place.given);
      this.roots.push({ used });
    }
    const type = getNamedType(field.type);
    const call = args.length > 0 ? `${field.name}(${args.join(', ')})` : field.name;
    return `${alias}: ${call}${isLeafType(type) ? '' : ` { ${this.#selection(type, depth - 1)} }`}`;
  }

  #chooseArguments(parent, field) {
    const dice = this.#dice;
    if (field.name === '_count') return [dice.pick(field.args)];
    const chosen = field.args.filter(({ name, type }) => {
      const share = this.#values.shareOf(parent, field, name);
      const isNew = share > 0 && this.#isNew(kindOf(parent.name, field.name, name));
      return dice.chance(isNew ? 0.5 : share) || isNonNullType(type);
    });
    const has = (wanted) => chosen.some(({ name }) => name === wanted);
    return chosen.filter(({ name }) => name !== 'orderBy' || !has('sort'));
  }

  #selection(type, depth) {
    const dice = this.#dice;
    const isDocument = /^(Class|Document)\.$/.test(kindOf(type.name, ''));
    const fields = Object.values(type.getFields()).filter(
      (field) =>
        this.#values.allows(type, field) && (depth > 0 || isLeafType(getNamedType(field.type))),
    );
    const weigh = (field) =>
      (field.name.startsWith('_path_to')
        ? 0.15
        : /^(_json|_history|_blame)$/.test(field.name)
          ? 2
          : 1) * this.#novelty(type, field, depth);
    const count = isDocument || type.name === 'Snapshot' ? [1, 3] : [3, 7];
    const chosen =
      fields.length > 0 ? dice.times(...count, () => dice.weighted(fields, weigh)) : [];
    const missing = isDocument
      ? []
      : fields.filter(({ name }) => this.#isNew(kindOf(type.name, name))).slice(0, 8);
    const parts = [...new Set([...chosen, ...missing])].map((field) =>
      this.#field(type, field, depth),
    );
    if (isAbstractType(type) && dice.chance(type.name === 'Node' ? 0.9 : 0.4)) {
      const narrower = dice.pick(this.#schema.getPossibleTypes(type));
      if (narrower) parts.push(`... on ${narrower.name} { ${this.#selection(narrower, depth)} }`);
    }
    return ['__typename', ...parts].join(' ');
  }

  #value(wrapped, place, depth) {
    const { dice } = this.#values;
    const type = getNullableType(wrapped);
    if (isListType(type))
      return dice.times(dice.chance(0.05) ? 0 : 1, 2, () => this.#value(type.ofType, place, depth));
    if (!isInputObjectType(type)) return this.#values.leaf(type, place);

    const all = Object.values(type.getFields()).filter((field) => this.#values.allows(type, field));
    const kind = kindOf(type.name, '');
    const isFlat = (field) =>
      !field.name.endsWith('_create') &&
      !/^Class\w*_(Filter|Ordering|As)\.$/.test(kindOf(getNamedType(field.type).name, ''));
    const fitting = depth <= 0 && all.some(isFlat) ? all.filter(isFlat) : all;
    const weigh = ({ name }) =>
      this.#isNew(kindOf(type.name, name))
        ? 30
        : /^_(ids?|isNull)$/.test(name) || name === 'isNull'
          ? 0.4
          : 1;
    const most = type.isOneOf || kind === 'Class_Ordering.' || dice.chance(0.6) ? 1 : 2;
    const isWanted = (field) => isNonNullType(field.type) || this.#values.needs(kind, field.name);
    const drawn = dice.times(1, most, () => dice.weighted(fitting, weigh));
    const object = {};
    const inside = { ...place, holder: kind, type: classIn(type.name) ?? place.type, object };
    for (const field of all.filter((one) => drawn.includes(one) || isWanted(one))) {
      place.used.push(kindOf(type.name, field.name));
      const of =
        kind.startsWith('Class') && !/^(some|all)Have$/.test(field.name) ? field.name : place.of;
      const clears = kind === 'Class_Patch.' && dice.chance(0.15);
      object[field.name] = clears
        ? null
        : this.#value(field.type, { ...inside, name: field.name, of }, depth - 1);
    }
    return this.#values.finish(object, inside, type);
  }
}
