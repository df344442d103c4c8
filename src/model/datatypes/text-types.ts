import { isJsonNumber, numberText } from '../../json/number.ts';
import { isJsonObject, type Json, type JsonObject } from '../../json/value.ts';
import { ANY_SIMPLE_TYPE, checked, type Family, respelled } from './definition.ts';
import { conventionalCase, isLanguageTag } from './language-tag.ts';
import { isLocalName, isName, isNameToken, isQualifiedName } from './xml-name.ts';

const BOOLEANS = new Map<Json, boolean>([
  [true, true],
  ['true', true],
  ['1', true],
  [false, false],
  ['false', false],
  ['0', false],
]);

const LOCAL_NAME = 'an XML name without a colon, such as item-1';
const QUALIFIED_NAME = 'an XML name with at most one prefix, such as ex:item';

export const anyText = (parent?: string) => respelled(parent, 'a string', (text) => text);

export const TEXT_TYPES: Family = {
  [ANY_SIMPLE_TYPE]: {
    kind: 'string',
    expected: 'a string, a number or a boolean',
    read: (input) => (typeof input === 'boolean' ? String(input) : readString(input)),
  },
  'xsd:boolean': {
    kind: 'boolean',
    parent: ANY_SIMPLE_TYPE,
    expected: 'true or false',
    read: (input) => BOOLEANS.get(input),
  },
  'xsd:string': { ...anyText(ANY_SIMPLE_TYPE), read: readString },
  'xsd:anyURI': anyText('xsd:string'),
  'xsd:normalizedString': checked(
    'xsd:string',
    'a string without tabs or line breaks',
    (text) => !/[\t\n\r]/.test(text),
  ),
  'xsd:token': checked(
    'xsd:normalizedString',
    'a string without tabs, line breaks, or leading, trailing or doubled spaces',
    (text) => !/[\t\n\r]|^ | $| {2}/.test(text),
  ),
  'xsd:language': checked('xsd:token', 'a language tag such as en or en-GB', isLanguageTag),
  'xsd:NMTOKEN': checked('xsd:token', 'an XML name token such as 1st-item', isNameToken),
  'xsd:Name': checked('xsd:token', 'an XML name such as item-1', isName),
  'xsd:NCName': checked('xsd:Name', LOCAL_NAME, isLocalName),
  'xsd:ID': checked('xsd:NCName', LOCAL_NAME, isLocalName),
  'xsd:IDREF': checked('xsd:NCName', LOCAL_NAME, isLocalName),
  'xsd:ENTITY': checked('xsd:NCName', LOCAL_NAME, isLocalName),
  'xsd:QName': checked(ANY_SIMPLE_TYPE, QUALIFIED_NAME, isQualifiedName),
  'xsd:NOTATION': checked(ANY_SIMPLE_TYPE, QUALIFIED_NAME, isQualifiedName),
  'xsd:hexBinary': respelled(ANY_SIMPLE_TYPE, 'pairs of hex digits such as 0fb7', (text) =>
    text.length % 2 === 0 && !/[^\da-f]/i.test(text) ? text.toLowerCase() : undefined,
  ),
  'xsd:base64Binary': checked(
    ANY_SIMPLE_TYPE,
    'padded base64 such as aGk=',
    (text) => Buffer.from(text, 'base64').toString('base64') === text,
  ),
  'rdfs:Literal': anyText(),
  'rdf:PlainLiteral': anyText('rdfs:Literal'),
  'rdf:XMLLiteral': anyText('rdfs:Literal'),
  'rdf:langString': {
    kind: 'langString',
    expected: 'a text with its language, such as {"@lang":"de","@value":"Haus"}',
    read: (input) =>
      isLangString(input)
        ? { '@lang': conventionalCase(input['@lang']), '@value': input['@value'] }
        : undefined,
    text(value) {
      const { '@lang': tag, '@value': text } = value as LangString;
      return `${JSON.stringify(text)}@${tag}`;
    },
  },
};

interface LangString extends JsonObject {
  readonly '@lang': string;
  readonly '@value': string;
}

function readString(input: Json): string | undefined {
  if (typeof input === 'string') return input;
  return isJsonNumber(input) ? numberText(input) : undefined;
}

function isLangString(input: Json): input is LangString {
  return (
    isJsonObject(input) &&
    typeof input['@value'] === 'string' &&
    typeof input['@lang'] === 'string' &&
    isLanguageTag(input['@lang']) &&
    Object.keys(input).length === 2
  );
}
