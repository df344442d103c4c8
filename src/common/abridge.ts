/** Keeps an error short, however large the input that it quotes. */

/** Of one text in an error, and roughly of one quoted value. The longest id fits. */
const QUOTED_LENGTH = 4000;

/** Cuts out the middle, since a message often gives its cause after the input. */
export function abridgeText(text: string): string {
  if (text.length <= QUOTED_LENGTH) return text;
  const head = text.slice(0, QUOTED_LENGTH / 2).replace(/\p{Cs}$/u, '');
  const tail = text.slice(1 - QUOTED_LENGTH / 2).replace(/^\p{Cs}/u, '');
  return `${head}…${tail}`;
}

/** A copy of a JSON value in which long texts are cut, and long lists and objects end early. */
export function abridge(value: unknown): unknown {
  let room = QUOTED_LENGTH;
  function copy(part: unknown): unknown {
    if (typeof part !== 'object' || part === null || !isPlain(part)) {
      const text = String(part);
      room -= text.length + 1;
      return text.length > QUOTED_LENGTH ? abridgeText(text) : part;
    }
    room--;
    if (Array.isArray(part)) {
      const items = [];
      for (let at = 0; at < part.length && room > 0; at++) items.push(copy(part[at]));
      return items;
    }
    const members: [string, unknown][] = [];
    for (const key in part) {
      if (room <= 0) break;
      members.push([copy(key) as string, copy((part as Record<string, unknown>)[key])]);
    }
    return Object.fromEntries(members);
  }
  return copy(value);
}

/** Keeps every field of a record, each one abridged. */
export const abridgeFields = <Fields extends object>(fields: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).map(([key, one]) => [key, abridge(one)])) as Fields;

/** An exact number is an object too, but has no members to leave out. */
const isPlain = (value: object) =>
  Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value) as null);
