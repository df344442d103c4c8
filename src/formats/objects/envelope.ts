/** Decides whether a file's one object is a document, or only wraps a list of them, as `{"data": […]}` does. */
import { isJsonArray, isJsonObject, type JsonObject } from '../../json/value.ts';
import { listNames, show } from '../../model/report.ts';
import type { Part, ReadOptions } from '../format.ts';
import { fold } from '../names.ts';
import { fieldsOf } from './fit.ts';

const USUAL_KEYS = /^(?:data|docs|documents|entries|hits|items|records|results?|rows|values?)$/;

/** The paths of the arrays of objects, and of the empty ones. */
function listsIn(object: JsonObject, path: readonly string[] = []): string[][] {
  return Object.entries(object).flatMap(([key, value]) => {
    if (isJsonObject(value)) return listsIn(value, [...path, key]);
    if (!isJsonArray(value)) return [];
    const isList = value.length === 0 ? USUAL_KEYS.test(key) : isJsonObject(value[0]);
    return isList ? [[...path, key]] : [];
  });
}

/** `outline` is undefined unless the file is one object. */
export function findObjects(outline: JsonObject | undefined, options: ReadOptions): Part {
  const { schema, type, onNote } = options;
  if (!outline) return { under: '' };
  const keys = Object.keys(outline);
  if (outline['type'] === 'FeatureCollection' && isJsonArray(outline['features'])) {
    const others = keys.filter((key) => key !== 'type' && key !== 'features');
    if (others.length > 0) onNote?.(skipped('features', others));
    return { under: 'features', areFeatures: true };
  }

  const lists = listsIn(outline);
  const isDocument = schema.classes.values().some((definition) => {
    const getField = fieldsOf(schema, definition);
    const holdsList = ([key]: string[]) => getField(key!)?.range.kind !== 'literal';
    return keys.every((key) => getField(key)) && lists.every(holdsList);
  });
  if (lists.length === 0 || isDocument || keys.some((key) => key.startsWith('@')))
    return { under: '' };

  const isNamedAsList = (path: string[]) =>
    path.some((key) => USUAL_KEYS.test(fold(key)) || (type && fold(key).startsWith(fold(type))));
  const likely = keys.length === 1 && lists.length === 1 ? lists : lists.filter(isNamedAsList);
  if (likely.length !== 1) {
    const paths = listNames(lists.map((path) => show(path.join('.'))));
    onNote?.(`The file is read as one document. For one for each object in ${paths}, give --under`);
    return { under: '' };
  }
  const [path] = likely as [string[]];
  const others: string[] = [];
  let holder = outline;
  for (const step of path) {
    others.push(...Object.keys(holder).filter((key) => key !== step));
    holder = holder[step] as JsonObject;
  }
  const under = path.join('.');
  if (others.length > 0) onNote?.(`${skipped(under, others)}. For one document, give --under ""`);
  return { under };
}

const skipped = (under: string, others: readonly string[]) =>
  `The documents are those under ${show(under)}; what lies beside them is skipped: ${listNames(others.map(show))}`;
