/** Draws documents, from so few ids and values that edits collide and conditions match. */
import { isCollection, originalName } from './classes.ts';
import { FILES } from './files.ts';

export const TENANTS = ['acme', 'bolt'];
export const PEOPLE = ['ann', 'bob', 'cy', 'di', 'ed'];
export const TAGS = ['blue', 'green', 'red'];

/** A text that is written only once holds a mark, by which a leak of it is known. */
export const MARK = /\bq\d+q\b/g;

const KEYS = {
  Article: ['a1', 'a2', 'a3', 'a4', 'a5'],
  Review: ['r1', 'r2', 'r3'],
  Comment: ['c1', 'c2', 'c3', 'c4'],
  Author: PEOPLE,
};

const CHOICES = {
  tenant: TENANTS,
  owner: PEOPLE.slice(0, 2),
  name: PEOPLE,
  status: ['draft', 'published'],
  tags: TAGS,
  keywords: TAGS,
  slug: ['one', 'two', 'three', 'four', 'five', 'six', 'seven', 'eight'],
  locale: ['en'],
  heading: ['intro', 'middle', 'end'],
};

/** Each id that an instance of the class, or of a descendant, may have. */
export const idsOf = (classes, name) =>
  classes
    .family(name)
    .flatMap((one) => KEYS[originalName(one)]?.map((key) => `${one}/${key}`) ?? []);

export class Writer {
  #dice;
  #marks;

  /** Two writers whose `firstMark`s lie far apart share no mark. */
  constructor(dice, firstMark = 0) {
    this.#dice = dice;
    this.#marks = firstMark;
  }

  mark() {
    return `q${++this.#marks}q`;
  }

  /** One value of a field that is neither a link nor a subdocument. */
  literal({ name, range }) {
    const dice = this.#dice;
    if (CHOICES[name]) return dice.pick(CHOICES[name]);
    if (range === 'sys:File') return dice.pick(FILES).id;
    if (range === 'xsd:int') return dice.below(4);
    if (range === 'xsd:decimal') return dice.below(6) / 2;
    const text = `${dice.pick(TAGS)} ${this.mark()}`;
    if (range === 'sys:JSON') return { text, size: dice.below(3) };
    return range === 'rdf:langString' ? { '@lang': 'en', '@value': text } : text;
  }

  /** The whole value of a field, or undefined. Links go to `ids`. */
  value(classes, field, ids) {
    const dice = this.#dice;
    const targets = ids.filter((id) => classes.isA(id.split('/')[0], field.range));
    const one = () => {
      if (field.kind === 'link') return dice.pick(targets);
      if (field.kind === 'value') return this.literal(field);
      return this.#fields(classes, field.range, ids);
    };
    if (!isCollection(field)) return field.family && dice.chance(0.3) ? undefined : one();
    const members = dice.times(0, 3, one).filter((member) => member !== undefined);
    const key = field.kind === 'subdocument' && classes.keyOf(field.range);
    return [...new Map(members.map((member) => [key ? member[key] : member, member])).values()];
  }

  document(classes, id, ids) {
    const [type, key] = id.split('/');
    const keyField = classes.keyOf(type);
    return { '@id': id, ...this.#fields(classes, type, ids), ...(keyField && { [keyField]: key }) };
  }

  #fields(classes, type, ids) {
    const entries = classes
      .fieldsOf(type)
      .map((field) => [field.name, this.value(classes, field, ids)])
      .filter(([, value]) => value !== undefined);
    return { '@type': type, ...Object.fromEntries(entries) };
  }
}

/** A document as it can be written again: the ids of its subdocuments follow from their places. */
export const withoutInnerIds = (document) =>
  JSON.parse(
    JSON.stringify(document, function (key, value) {
      return key === '@id' && this !== document ? undefined : value;
    }),
  );
