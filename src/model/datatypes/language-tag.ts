const MAX_TAG_LENGTH = 255;

// RFC 5646, section 2.1. No language of more than three letters is registered, so `english` fails.
const LANGUAGE = '[a-z]{2,3}(?:-[a-z]{3}){0,3}';
const SCRIPT = '(?:-[a-z]{4})?';
const REGION = '(?:-(?:[a-z]{2}|\\d{3}))?';
const VARIANTS = '(?:-(?:[a-z\\d]{5,8}|\\d[a-z\\d]{3}))*';
const EXTENSIONS = '(?:-[a-wyz\\d](?:-[a-z\\d]{2,8})+)*';
const PRIVATE_USE = 'x(?:-[a-z\\d]{1,8})+';
const IRREGULAR = 'i-[a-z]{3,8}|en-gb-oed|sgn-(?:be-fr|be-nl|ch-de)';
const REGULAR = `${LANGUAGE}${SCRIPT}${REGION}${VARIANTS}${EXTENSIONS}(?:-${PRIVATE_USE})?`;
const TAG = new RegExp(`^(?:${REGULAR}|${PRIVATE_USE}|${IRREGULAR})$`, 'i');

/** Checks the form only: a registry would make validity depend on the version of Node.js. */
export function isLanguageTag(text: string): boolean {
  return text.length <= MAX_TAG_LENGTH && TAG.test(text);
}

/** Tags ignore case, and RDF readers change it. This is the spelling of RFC 5646, section 2.1.1. */
export function conventionalCase(tag: string): string {
  const parts = tag.toLowerCase().split('-');
  for (let at = 1; at < parts.length && parts[at - 1]!.length > 1; at++) {
    const part = parts[at]!;
    if (part.length === 2) parts[at] = part.toUpperCase();
    if (part.length === 4) parts[at] = part[0]!.toUpperCase() + part.slice(1);
  }
  return parts.join('-');
}
