// XML 1.0, section 2.3, less the colon.
const START =
  'A-Z_a-z\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D' +
  '\\u2070-\\u218F\\u2C00-\\u2FEF\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
const LATER = '\\u0300-\\u036F\\u203F-\\u2040\\xB7\\d.\\-';

const NAME_START = new RegExp(`^[:${START}]`, 'u');
// A search for a bad character needs no stack, however long the text.
const OUTSIDE_NAME = new RegExp(`[^${LATER}:${START}]`, 'u');

export const isNameToken = (text: string): boolean => text !== '' && !OUTSIDE_NAME.test(text);
export const isName = (text: string): boolean => NAME_START.test(text) && isNameToken(text);
export const isLocalName = (text: string): boolean => isName(text) && !text.includes(':');

export function isQualifiedName(text: string): boolean {
  const colon = text.indexOf(':');
  return isLocalName(text.slice(colon + 1)) && (colon < 0 || isLocalName(text.slice(0, colon)));
}
