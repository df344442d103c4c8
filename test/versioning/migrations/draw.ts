/** Draws schemas, documents, edits and migrations for the model. All follows from one seed. */
import { hash } from 'node:crypto';
import {
  alive,
  fieldsOf,
  PARENT,
  PART,
  printClass,
  printContext,
  printRange,
  put,
  suffixOf,
  topClasses,
  unlink,
} from './model.ts';

const SHAPES = [
  ...['string', 'integer'].flatMap((type) =>
    [undefined, 'Optional', 'Optional', 'Set', 'List'].map((family) => ({ type, family })),
  ),
  { type: 'text' },
];

const isPlain = ({ type, role }) => !role && ['string', 'integer'].includes(type);
const isRequired = ({ family }) => !family || family === 'List';
const isKey = (state, { id }) => alive(state.classes).some(({ keyField }) => keyField === id);
const holdersOf = (state, field) =>
  Object.values(state.documents).filter(({ type }) =>
    fieldsOf(state, type).some(({ id }) => id === field.id),
  );

/** What migrations note in a document: values by field, and the fields that they made or dropped. */
export const untouched = () => ({ lost: {}, uncast: {}, made: [], dropped: [] });

export class Draw {
  #seed;
  #draws = 0;
  #last = 10;

  constructor(seed) {
    this.#seed = seed;
  }

  below(limit) {
    return hash('sha256', `${this.#seed} ${this.#draws++}`, 'buffer').readUInt32BE() % limit;
  }

  pick(choices) {
    return choices[this.below(choices.length || 1)];
  }

  /** No number is given twice, so no two edits agree and no two keys collide. */
  fresh() {
    return ++this.#last;
  }

  /** Few names are in use, so that one that was given up soon goes to something else. */
  #freeName(names, things) {
    return this.pick(names.filter((name) => !alive(things).some((one) => one.name === name)));
  }

  #className(state) {
    return this.#freeName([...'ABCDEFG'], state.classes);
  }

  #fieldName(state, owner) {
    const siblings = alive(state.fields).filter((field) => field.owner === owner);
    return this.#freeName([...(owner === PARENT ? 'pqrs' : 'abcdefghij')], siblings);
  }

  state() {
    const state = { base: 'data', schema: 'schema', classes: {}, fields: {}, documents: {} };
    const types = [2, 3, 4].slice(0, 1 + this.below(3));
    const add = (owner, shape) => {
      const id = this.fresh();
      state.fields[id] = { id, owner, name: this.#fieldName(state, owner), ...shape };
      return id;
    };
    for (const id of [PARENT, PART, ...types]) {
      const type = (state.classes[id] = { id, name: this.#className(state) });
      for (let count = 1 + this.below(2); count > 0; count--) add(id, this.pick(SHAPES));
      if (id === PARENT) Object.assign(type, { isAbstract: true });
      if (id === PART) Object.assign(type, { key: 'Random' });
      if (id <= PART) continue;
      const keyFields = [0, 1].map(() => add(id, { type: 'string', role: 'key' }));
      const key = this.pick(['Lexical', 'Lexical', 'Hash', 'Random']);
      const keyField = key === 'Random' ? undefined : keyFields[0];
      Object.assign(type, { key, keyField, inherits: this.below(3) === 0 });
      const link = {
        type: 'link',
        family: this.pick(['Optional', 'Set']),
        target: this.pick(types),
      };
      if (this.below(3) > 0) add(id, link);
      if (this.below(3) === 0) add(id, { type: 'part', role: 'part' });
    }
    for (let count = 2 + this.below(4); count > 0; count--) this.#insert(state);
    return state;
  }

  #member(state, { type, role, target }) {
    if (type === 'link') {
      return this.pick(alive(state.documents).filter((one) => one.type === target))?.id;
    }
    if (type === 'integer') return this.fresh();
    return `${role || this.below(6) === 0 ? 'w' : ''}${this.fresh()}`;
  }

  #value(state, field) {
    const member = () => this.#member(state, field);
    if (field.type === 'part' || (!isRequired(field) && this.below(3) === 0)) return undefined;
    if (field.type === 'text' || field.family === 'List') {
      return [member(), field.type === 'integer' ? 0 : '0', member()];
    }
    return field.family === 'Set' ? [member(), member()].filter(Boolean) : member();
  }

  #insert(state) {
    const type = this.pick(topClasses(state))?.id;
    if (!type) return;
    const id = this.fresh();
    const document = { id, type, suffix: `r${id}`, values: {}, ...untouched() };
    for (const field of fieldsOf(state, type)) put(document, field, this.#value(state, field));
    state.documents[id] = document;
  }

  /** Changes the state. Side 0 edits the start of a text or a List, and side 1 the end. */
  edit(state, side) {
    const document = this.pick(alive(state.documents));
    const kind = this.below(7);
    if (!document || kind === 0) return this.#insert(state);
    if (kind === 1) {
      delete state.documents[document.id];
      return unlink(state);
    }
    const field = this.pick(
      fieldsOf(state, document.type).filter((one) => one.type !== 'part' && !isKey(state, one)),
    );
    const [value, member] = [document.values[field.id], this.#member(state, field)];
    if (field.type === 'text' || field.family === 'List') {
      return put(document, field, value.with(side === 0 ? 0 : -1, member));
    }
    const added = field.family === 'Set' && member && [...(value ?? []), member];
    put(document, field, (this.below(2) && added) || this.#value(state, field));
  }

  /**
   * An operation that applies to the state, and `apply`, which does the same to any other state.
   * `mayChange` is asked about each class and field that it would touch.
   */
  migration(state, mayChange = () => true) {
    for (let attempts = 0; attempts < 50; attempts++) {
      const type = this.pick(alive(state.classes));
      const field = this.pick(alive(state.fields));
      const kind = this.pick(Object.keys(MIGRATIONS));
      const names = { class: this.#className(state), field: this.#fieldName(state, field.owner) };
      const found = MIGRATIONS[kind]({ draw: this, state, type, field, names, mayChange });
      if (found) return { ...found, operation: { '@type': kind, ...found.operation } };
    }
    return undefined;
  }

  newField(state, owner, name) {
    const field = { id: this.fresh(), owner, name, ...this.pick(SHAPES) };
    return { field, initial: this.initial(state, field) };
  }

  initial(state, field) {
    const value = this.#value(state, field);
    return { value, printed: field.type === 'text' ? value.join('\n') : value };
  }
}

function drop(document, { id }) {
  const value = document.uncast[id] ?? document.values[id];
  if (value !== undefined && !document.made.includes(id)) document.lost[id] = value;
  document.dropped.push(id);
  delete document.values[id];
  delete document.uncast[id];
}

function fill(document, field, value) {
  put(document, field, value);
  document.made.push(field.id);
}

function removeDocuments(state, type) {
  for (const document of alive(state.documents)) if (document.type === type) document.isGone = true;
}

const isLinkedTo = (state, { id }) =>
  alive(state.fields).some(({ target, owner }) => target === id && owner !== id);

const about = (state, field) => ({ class: state.classes[field.owner].name, property: field.name });

const MIGRATIONS = {
  MoveClass: ({ type, names, mayChange }) =>
    mayChange('name', type.id) &&
    names.class && {
      operation: { from: type.name, to: names.class },
      apply: (state) => (state.classes[type.id].name = names.class),
    },

  MoveClassProperty: ({ state, field, names, mayChange }) =>
    mayChange('fields', field.owner) &&
    names.field && {
      operation: { class: about(state, field).class, from: field.name, to: names.field },
      apply: (state) => (state.fields[field.id].name = names.field),
    },

  CreateClassProperty({ draw, state, field: { owner }, names, mayChange }) {
    if (!names.field || !mayChange('fields', owner)) return;
    const { field, initial } = draw.newField(state, owner, names.field);
    return {
      operation: {
        ...about(state, field),
        type: printRange(state, field),
        default: initial.printed,
      },
      apply(state) {
        state.fields[field.id] = { ...field };
        for (const document of holdersOf(state, field)) fill(document, field, initial.value);
      },
    };
  },

  DeleteClassProperty: ({ state, field, mayChange }) =>
    mayChange('fields', field.owner) &&
    !field.role && {
      operation: about(state, field),
      apply(state) {
        for (const document of holdersOf(state, field)) drop(document, field);
        state.fields[field.id].isGone = true;
      },
    },

  UpcastClassProperty: ({ state, field, mayChange }) =>
    mayChange('fields', field.owner) &&
    isPlain(field) &&
    !field.family && {
      operation: {
        ...about(state, field),
        type: printRange(state, { ...field, family: 'Optional' }),
      },
      apply: (state) => (state.fields[field.id].family = 'Optional'),
    },

  CastClassProperty({ draw, state, field, mayChange }) {
    if (!isPlain(field) || !mayChange('fields', field.owner)) return;
    const type = field.type === 'string' ? 'integer' : 'string';
    const isWord = (member) => `${member}`.startsWith('w');
    const hasWord = (document) => [document.values[field.id]].flat().some(isWord);
    const needsDefault = holdersOf(state, field).some(hasWord) || draw.below(3) === 0;
    const fallback = type === 'integer' && needsDefault ? draw.fresh() : undefined;
    const cast = (member) =>
      type === 'string' ? `${member}` : isWord(member) ? fallback : +member;
    const range = printRange(state, { ...field, type });
    return {
      operation: { ...about(state, field), type: range, default: fallback },
      apply(state) {
        for (const document of holdersOf(state, field)) {
          const value = document.values[field.id];
          if (value === undefined) continue;
          const fails = type === 'integer' && fallback === undefined && hasWord(document);
          if (fails) document.uncast[field.id] = value;
          put(
            document,
            field,
            fails ? undefined : Array.isArray(value) ? value.map(cast) : cast(value),
          );
        }
        state.fields[field.id].type = type;
      },
    };
  },

  ChangeKey({ draw, state, field, mayChange }) {
    const type = state.classes[field.owner];
    const key = draw.pick(['Lexical', 'Lexical', 'Hash', 'Random']);
    const keyField = key === 'Random' ? undefined : field.id;
    const isSame = key === type.key && keyField === type.keyField;
    if (field.role !== 'key' || isSame || !mayChange('whole', type.id)) return;
    return {
      operation: { class: type.name, key, fields: keyField && [field.name] },
      apply(state) {
        for (const document of Object.values(state.documents)) {
          if (document.type !== type.id) continue;
          document.suffix = hash('sha256', suffixOf(state, document), 'base64url').slice(0, 16);
        }
        Object.assign(state.classes[type.id], { key, keyField });
      },
    };
  },

  ChangeParents({ draw, state, type, mayChange }) {
    if (type.id <= PART || type.isAbstract) return;
    if (!mayChange('whole', type.id) || !mayChange('fields', PARENT)) return;
    const inherits = !type.inherits;
    const fields = alive(state.fields).filter(({ owner }) => owner === PARENT);
    const initials = fields.map((field) => draw.initial(state, field));
    const properties = fields
      .map(({ name }, at) => ({ property: name, default: initials[at].printed }))
      .filter((property) => inherits && property.default !== undefined);
    const parents = inherits ? [state.classes[PARENT].name] : [];
    return {
      operation: { class: type.name, parents, properties },
      apply(state) {
        for (const document of alive(state.documents).filter((one) => one.type === type.id)) {
          for (const [at, field] of fields.entries()) {
            if (inherits) fill(document, field, initials[at].value);
            else drop(document, field);
          }
        }
        state.classes[type.id].inherits = inherits;
      },
    };
  },

  DeleteClass: ({ state, type, mayChange }) =>
    type.id > PART &&
    alive(state.classes).length > 3 &&
    !isLinkedTo(state, type) &&
    mayChange('whole', type.id) && {
      operation: { class: type.name },
      apply(state) {
        removeDocuments(state, type.id);
        state.classes[type.id].isGone = true;
        for (const field of alive(state.fields)) if (field.owner === type.id) field.isGone = true;
      },
    },

  Abstract: ({ state, type, mayChange }) =>
    type.id > PART &&
    !type.isAbstract &&
    topClasses(state).length > 1 &&
    mayChange('whole', type.id) && {
      operation: { class: type.name },
      apply(state) {
        removeDocuments(state, type.id);
        state.classes[type.id].isAbstract = true;
        unlink(state);
      },
    },

  CreateClass({ draw, state, names, mayChange }) {
    if (!names.class || !mayChange('name', PARENT)) return;
    const type = { id: draw.fresh(), name: names.class, key: 'Random' };
    const field = { id: draw.fresh(), owner: type.id, name: 'a', type: 'string', role: 'key' };
    const apply = (state) => {
      state.classes[type.id] = { ...type };
      state.fields[field.id] = { ...field };
    };
    const after = structuredClone(state);
    apply(after);
    return { operation: { class_document: printClass(after, type) }, apply };
  },

  ReplaceContext({ draw, state, mayChange }) {
    if (!mayChange('name', PARENT) || draw.below(2) === 0) return;
    const part = draw.pick(['base', 'schema']);
    const change = { [part]: `${part}${draw.fresh()}` };
    return {
      operation: { context: printContext({ ...state, ...change }) },
      apply: (state) => Object.assign(state, change),
    };
  },
};
