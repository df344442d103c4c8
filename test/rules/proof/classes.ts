/** The classes of every drawn database, and plain questions about a list of definitions. */
const optional = (range) => ({ '@type': 'Optional', '@class': range });
const setOf = (range) => ({ '@type': 'Set', '@class': range });
const listOf = (range) => ({ '@type': 'List', '@class': range });
const keyed = (field) => ({ '@key': { '@type': 'Lexical', '@fields': [field] } });
const define = (name, parts) => ({ '@type': 'Class', '@id': name, ...parts });
const SEARCHED = { search: true };

export const CLASSES = [
  {
    '@type': '@context',
    '@base': 'terminusdb:///data/',
    '@schema': 'terminusdb:///schema#',
    '@metadata': { restrictions: [{ _id: 'Dear', '@on': 'Article', '@has': { price: true } }] },
  },
  { '@type': 'Enum', '@id': 'Status', '@value': ['draft', 'published'] },
  define('Content', {
    '@abstract': [],
    '@metadata': { varve: { fields: { title: { search: { weight: 2.5 } }, tags: SEARCHED } } },
    tenant: 'xsd:string',
    owner: optional('xsd:string'),
    title: 'xsd:string',
    status: 'Status',
    score: optional('xsd:int'),
    tags: setOf('xsd:string'),
  }),
  define('Article', {
    '@inherits': 'Content',
    '@metadata': {
      unique: [['slug']],
      varve: { fields: { author: { backlink: 'articles' }, notes: SEARCHED } },
    },
    slug: optional('xsd:string'),
    notes: optional('xsd:string'),
    price: optional('xsd:decimal'),
    extra: optional('sys:JSON'),
    author: 'Author',
    editor: optional('Author'),
    related: setOf('Content'),
    readers: listOf('Author'),
    seo: optional('Seo'),
    sections: listOf('Section'),
  }),
  define('Review', { '@inherits': 'Article', stars: 'xsd:int' }),
  define('Comment', {
    '@inherits': 'Content',
    '@metadata': { varve: { fields: { on: { onDelete: 'cascade' } } } },
    on: 'Article',
  }),
  define('Author', {
    ...keyed('name'),
    '@metadata': { varve: { fields: { email: SEARCHED, motto: SEARCHED } } },
    name: 'xsd:string',
    tenant: 'xsd:string',
    email: optional('xsd:string'),
    motto: optional('rdf:langString'),
    mentor: optional('Author'),
  }),
  define('Seo', {
    '@subdocument': [],
    ...keyed('locale'),
    '@metadata': { varve: { fields: { keywords: SEARCHED } } },
    locale: 'xsd:string',
    keywords: setOf('xsd:string'),
    contact: optional('Author'),
  }),
  define('Section', {
    '@subdocument': [],
    ...keyed('heading'),
    '@metadata': { varve: { fields: { body: { search: { language: 'en' } } } } },
    heading: 'xsd:string',
    body: optional('xsd:string'),
    cites: setOf('Article'),
  }),
];

/** A database runs at most one of these, on one of its branches. */
export const RENAMES = [
  { '@type': 'MoveClassProperty', class: 'Article', from: 'notes', to: 'memo' },
  { '@type': 'MoveClassProperty', class: 'Content', from: 'score', to: 'rank' },
  { '@type': 'MoveClassProperty', class: 'Article', from: 'editor', to: 'checker' },
  { '@type': 'MoveClass', from: 'Review', to: 'Essay' },
  { '@type': 'MoveClass', from: 'Comment', to: 'Remark' },
];

/** The name that a class or a field has in `CLASSES`. */
export const originalName = (name) => RENAMES.find(({ to }) => to === name)?.from ?? name;

export const isCollection = ({ family }) => family === 'Set' || family === 'List';

/** The values of a field, whatever its family. */
export const membersOf = (value, field) =>
  value === undefined ? [] : isCollection(field) ? value : [value];

export class Classes {
  #byName;
  #fields = new Map();

  constructor(definitions) {
    this.definitions = definitions;
    const classes = definitions.filter((one) => one['@type'] === 'Class');
    this.#byName = new Map(classes.map((one) => [one['@id'], one]));
    this.names = [...this.#byName.keys()];
    /** The classes that a rule can name. */
    this.tops = this.names.filter((name) => !this.isSubdocument(name));
    this.concrete = this.tops.filter((name) => !this.get(name)['@abstract']);
  }

  get(name) {
    return this.#byName.get(name);
  }

  isSubdocument(name) {
    return this.get(name)?.['@subdocument'] !== undefined;
  }

  keyOf(name) {
    return this.get(name)['@key']?.['@fields']?.[0];
  }

  parentOf(name) {
    return [this.get(name)?.['@inherits']].flat()[0];
  }

  isA(name, ancestor) {
    return name !== undefined && (name === ancestor || this.isA(this.parentOf(name), ancestor));
  }

  /** The class and its descendants. */
  family(name) {
    return this.names.filter((one) => this.isA(one, name));
  }

  /** With inherited ones. A field that has no `family` is required. */
  fieldsOf(name) {
    return this.#fields.getOrInsertComputed(name, () => {
      const own = Object.entries(this.get(name)).filter(([key]) => !key.startsWith('@'));
      const fields = own.map(([key, written]) => {
        const range = written['@class'] ?? written;
        const kind = this.isSubdocument(range) ? 'subdocument' : this.get(range) ? 'link' : 'value';
        return { name: key, family: written['@type'], range, kind };
      });
      return [...(this.parentOf(name) ? this.fieldsOf(this.parentOf(name)) : []), ...fields];
    });
  }

  fieldOf(name, fieldName) {
    return this.fieldsOf(name).find((field) => field.name === fieldName);
  }
}
