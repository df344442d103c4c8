/** The formats of files, for a front door that negotiates one and streams a body through it. */
export { FORMATS, getFormatOfMediaType, requireFormat } from '../formats/catalog.ts';
export type { Format, Limiter } from '../formats/format.ts';
export { JsonSplitter } from '../formats/objects/json-splitter.ts';
export { decodeText } from '../formats/text.ts';
