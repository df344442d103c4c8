/** Counts the triples of RDF/XML by its tags: one for each property, and for each node with a type. */
import type { TripleCounter } from './count-ahead.ts';

/** Those of one element are read in one step. */
export const MAX_ATTRIBUTES = 10_000;

const VALUE = `(?:"[^<"]*"|'[^<']*')`;
const MARKUP = new RegExp(
  `<(?:(!--|!\\[CDATA\\[|\\?)|/|([^\\s!/<>]+)((?:\\s+[^\\s<=>]+\\s*=\\s*${VALUE}){0,${MAX_ATTRIBUTES}})\\s*(/?)>)`,
  'g',
);
const ATTRIBUTE = new RegExp(`\\s+([^\\s=]+)\\s*=\\s*(${VALUE})`, 'y');
const ENDS: Readonly<Record<string, string>> = { '!--': '-->', '![CDATA[': ']]>', '?': '?>' };

/** These go by the local name, whatever its namespace, and so may pass over a triple. */
const [WRAPPER, UNTYPED] = [/(?:^|:)RDF$/, /(?:^|:)Description$/];
const PARSE_TYPE = /(?:^|:)parseType$/;
const NO_PROPERTY =
  /^xml|^[^:]*$|:(?:about|ID|nodeID|resource|datatype|version|dir|annotation\w*)$/;

export class RdfXmlCounter implements TripleCounter {
  triples = 0;
  /** From the last `<` on. No tag holds one, so all tags before it are whole. */
  #rest = '';
  /** What ends the comment, CDATA or instruction that is open. */
  #awaited = '';
  /** How many elements are open from an XML literal's property on, whose markup is only text. */
  #literalDepth = 0;

  push(chunk: string): void {
    const cut = chunk.lastIndexOf('<');
    if (cut < 0) return void (this.#rest += chunk);
    const text = this.#rest + chunk.slice(0, cut);
    this.#rest = chunk.slice(cut);
    for (let at = 0; ;) {
      if (this.#awaited !== '') {
        if ((at = text.indexOf(this.#awaited, at)) < 0) return;
        this.#awaited = '';
      }
      MARKUP.lastIndex = at;
      const [found, opener, name, attributes, slash] = MARKUP.exec(text) ?? [];
      if (found === undefined) return;
      at = MARKUP.lastIndex;
      if (opener !== undefined) this.#awaited = ENDS[opener]!;
      else if (this.#literalDepth > 0)
        this.#literalDepth += name === undefined ? -1 : slash ? 0 : 1;
      else if (name !== undefined) this.#element(name, attributes!, slash === '');
    }
  }

  #element(name: string, attributes: string, isOpen: boolean): void {
    if (WRAPPER.test(name)) return;
    if (!UNTYPED.test(name)) this.triples++;
    for (ATTRIBUTE.lastIndex = 0; ATTRIBUTE.lastIndex < attributes.length;) {
      const [, key, value] = ATTRIBUTE.exec(attributes)!;
      if (!PARSE_TYPE.test(key!)) this.triples += NO_PROPERTY.test(key!) ? 0 : 1;
      else if (isOpen && !/^.(?:Resource|Collection).$/.test(value!)) this.#literalDepth = 1;
    }
  }
}
