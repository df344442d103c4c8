/** Infers classes for plain objects. A value that has no one shape is kept as untyped JSON. */
import { isJsonNumber, isWhole } from '../../json/number.ts';
import { printJson } from '../../json/print.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { canonicalDate, canonicalDateTime } from '../../model/datatypes/date-time.ts';
import { DOCUMENT_KEYWORDS } from '../../model/input/body-reader.ts';
import { getClassNamed } from '../../model/layout.ts';
import { show } from '../../model/report.ts';
import type { InferOptions } from '../format.ts';
import { chooseKey, DistinctTexts, isIdTitle, RANDOM_KEY } from '../inferred-key.ts';
import { fold, pascalCase, propertyNames } from '../names.ts';

/** A nested object with more keys than this is a dictionary, and so is one whose keys are numbers. */
const MOST_NESTED_KEYS = 200;
/** Deeper objects are untyped, so that a tree does not give a class for each level. */
const DEEPEST_CLASS = 5;
const UNTYPED = 'sys:JSON';
const DATE = /^\d{4}-\d\d-\d\d$/;
const DATE_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(Z|[+-]\d\d:?\d\d)?$/;

type Kind = 'boolean' | 'number' | 'string' | 'list' | 'object';

function kindOf(value: Json): Kind {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'boolean') return 'boolean';
  if (isJsonNumber(value)) return 'number';
  return isJsonArray(value) ? 'list' : 'object';
}

/** What has been seen of the values at one place in the objects. */
class Shape {
  /** How many values there were, without nulls. */
  count = 0;
  hasNull = false;
  /** The first value of each kind, and how many there were. */
  readonly kinds = new Map<Kind, { first: string; count: number }>();
  readonly texts = new Set<'date' | 'dateTime' | 'string'>();
  hasFraction = false;
  /** The first time whose zone is not kept as it is written. */
  zoned: string | undefined;
  members: Shape | undefined;
  /** Undefined once the objects have turned out to be dictionaries. */
  properties: Map<string, Shape> | undefined = new Map();

  add(value: Json, line: number, depth: number): void {
    if (value === null) return void (this.hasNull = true);
    this.count++;
    const kind = kindOf(value);
    const seen = this.kinds.get(kind);
    if (seen) seen.count++;
    else this.kinds.set(kind, { first: `${show(value)} at line ${line}`, count: 1 });

    if (typeof value === 'string') this.#addText(value, line);
    else if (isJsonNumber(value)) this.hasFraction ||= !isWhole(value);
    else if (isJsonObject(value)) this.#addObject(value, line, depth);
    else if (isJsonArray(value)) {
      for (const member of value) (this.members ??= new Shape()).add(member, line, depth);
    }
  }

  #addText(text: string, line: number): void {
    if (this.texts.has('string')) return;
    const time = DATE_TIME.exec(text);
    if (time && canonicalDateTime(text.replace(/([+-]\d\d)(\d\d)$/, '$1:$2'))) {
      this.texts.add('dateTime');
      if (time[1] !== 'Z') this.zoned ??= `${show(text)} at line ${line}`;
    } else {
      this.texts.add(DATE.test(text) && canonicalDate(text) ? 'date' : 'string');
    }
  }

  #addObject(object: JsonObject, line: number, depth: number): void {
    for (const key of Object.keys(object)) {
      if (depth === 0 && DOCUMENT_KEYWORDS.has(key)) continue;
      let shape = this.properties?.get(key);
      if (!shape && depth > 0) {
        const isFull = depth > DEEPEST_CLASS || this.properties?.size === MOST_NESTED_KEYS;
        if (isFull || key.startsWith('@') || !/\p{L}/u.test(key)) this.properties = undefined;
      }
      if (!this.properties) return;
      if (!shape) this.properties.set(key, (shape = new Shape()));
      shape.add(object[key]!, line, depth + 1);
    }
  }
}

export class ClassInference {
  readonly #options: InferOptions;
  readonly #top = new Shape();
  readonly #ids = new DistinctTexts();
  #idKey: string | undefined;
  #hasOwnIds = false;
  readonly #classes = new Map<string, JsonObject | undefined>();

  constructor(options: InferOptions) {
    this.#options = options;
  }

  /** An object that names its class is passed over. */
  add(object: JsonObject, line: number): void {
    if ('@type' in object) return;
    if (this.#top.count === 0) this.#idKey = Object.keys(object).find(isIdTitle);
    this.#top.add(object, line, 0);
    this.#hasOwnIds ||= '@id' in object;
    if (this.#idKey !== undefined) this.#ids.add(printJson(object[this.#idKey] ?? null));
  }

  /** The class of the objects, then those of the objects in them. */
  conclude(name: string): JsonObject[] {
    if (this.#top.count === 0) return [];
    this.#classes.set(name, undefined);
    const properties = this.#propertiesOf(this.#top, name, []);
    const hasId = !this.#hasOwnIds && this.#ids.areDistinct();
    const key = chooseKey(properties, this.#options.key, hasId ? this.#idKey : undefined);
    this.#define(name, { '@key': key }, properties);
    return [...this.#classes.values()] as JsonObject[];
  }

  #define(name: string, keywords: JsonObject, properties: { name: string; range: Json }[]): void {
    const ranges = Object.fromEntries(properties.map(({ name, range }) => [name, range]));
    this.#classes.set(name, { '@type': 'Class', '@id': name, ...keywords, ...ranges });
  }

  #propertiesOf(holder: Shape, className: string, path: readonly string[]) {
    const names = propertyNames([...holder.properties!.keys()]);
    return [...holder.properties!].map(([title, shape], at) => {
      const { members, kinds } = shape;
      const isList = kinds.size === 1 && members && !members.hasNull && !members.kinds.has('list');
      const isGeometry = this.#options.areFeatures && path.length === 0 && title === 'geometry';
      const type = isGeometry
        ? UNTYPED
        : this.#typeOf(isList ? members : shape, className + pascalCase(title), [...path, title]);
      const family = isList ? 'List' : shape.count < holder.count ? 'Optional' : undefined;
      return {
        title,
        name: names[at]!,
        range: family ? { '@type': family, '@class': type } : type,
      };
    });
  }

  #typeOf(shape: Shape, className: string, path: readonly string[]): string {
    const note = (text: string) => this.#options.onNote?.(`Field ${show(path.join('.'))}${text}`);
    const [kind] = shape.kinds.keys();
    if (shape.kinds.size > 1) {
      const [rarest] = [...shape.kinds.values()].reverse().sort((a, b) => a.count - b.count);
      note(` is kept as untyped JSON, because of ${rarest!.first}`);
      return UNTYPED;
    }
    if (kind === 'boolean') return 'xsd:boolean';
    if (kind === 'number') return shape.hasFraction ? 'xsd:decimal' : 'xsd:integer';
    if (kind === 'string') {
      const [text] = shape.texts.size === 1 ? shape.texts : ['string'];
      if (text === 'dateTime' && shape.zoned) note(`: ${shape.zoned} and its like are kept in UTC`);
      return `xsd:${text}`;
    }
    const keys = [...(shape.properties?.keys() ?? [])];
    const hasClearKeys = keys.length > 0 && new Set(keys.map(fold)).size === keys.length;
    if (kind !== 'object' || !hasClearKeys) return UNTYPED;

    const name = this.#freeName(className);
    this.#classes.set(name, undefined);
    const keywords = { '@subdocument': [], '@key': RANDOM_KEY };
    this.#define(name, keywords, this.#propertiesOf(shape, name, path));
    return name;
  }

  #freeName(wanted: string): string {
    const { schema } = this.#options;
    for (let count = 1; ; count++) {
      const name = count === 1 ? wanted : `${wanted}${count}`;
      if (!this.#classes.has(name) && !(schema && getClassNamed(schema, name))) return name;
    }
  }
}
