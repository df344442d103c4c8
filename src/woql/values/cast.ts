/** `Typecast`: converts a value, and never rounds one to make it whole. */
import { numberText } from '../../json/number.ts';
import { OWL, SYS, XSD, type Context } from '../../model/context.ts';
import { getDatatype, isSubtype } from '../../model/datatypes/catalog.ts';
import { instantOf } from '../../model/datatypes/date-time.ts';
import { XSD_DECIMAL, XSD_STRING } from '../../model/triples/triple.ts';
import { badCast } from '../errors.ts';
import { familyOf, getLiteral, jsonText, opened, text, toPlainJson, XDD_JSON } from './literals.ts';
import { Dictionary, isCompound, isLiteral, type Literal, type Term } from './term.ts';
import { XSD_DATE_TIME } from './time.ts';

export const SYS_TOP = `${SYS}Top`;
export const SYS_DICTIONARY = `${SYS}Dictionary`;

const STRING = getDatatype(XSD_STRING)!;
const isNodeType = (type: string) => type === SYS_TOP || type === `${OWL}Thing`;

export function cast(value: Term, type: string, context: Context): Term {
  const result = getCast(value, type, context);
  if (result === undefined) throw badCast(toPlainJson(value), type);
  return result;
}

export function getCast(value: Term, type: string, context: Context): Term | undefined {
  if (typeof value === 'string') {
    return isNodeType(type) ? value : type === XSD_STRING ? text(value) : undefined;
  }
  if (isCompound(value)) {
    if (type === SYS_DICTIONARY) return value instanceof Dictionary ? value : undefined;
    return type === XSD_STRING || type === XDD_JSON ? getLiteral(jsonText(value), type) : undefined;
  }
  if (!isLiteral(value)) return undefined;
  if (value.datatype === type) return { ...value, isBare: false };
  if (type === XSD_STRING) return text(value.text);
  const source = getDatatype(value.datatype)!;
  if (value.language !== undefined || isSubtype(source, STRING)) return parse(value, type, context);
  if (familyOf(value)) return castNumber(value, type);
  if (source.kind !== 'dateTime') return undefined;
  if (type === XSD_DECIMAL) return getLiteral(numberText(instantOf(value.text)), type);
  return type === XSD_DATE_TIME ? { text: value.text, datatype: type } : undefined;
}

function parse({ text }: Literal, type: string, context: Context): Term | undefined {
  if (isNodeType(type)) return context.getIri(text);
  if (type !== SYS_DICTIONARY) return getLiteral(text, type);
  const json = getLiteral(text, XDD_JSON);
  const content = json && opened(json);
  return content instanceof Dictionary ? content : undefined;
}

function castNumber(value: Literal, datatype: string): Literal | undefined {
  const family = familyOf({ text: '', datatype });
  if (!family && datatype !== `${XSD}gYear`) return undefined;
  const mayRound = family === 'floating' || datatype === XSD_DECIMAL;
  return value.ratio && !mayRound
    ? undefined
    : getLiteral(value.text.replace(/\.0$/, ''), datatype);
}
