import { filled, MB, nested, range, repeated } from './bodies.ts';
import { post, send } from './send.ts';

const variable = (name) => ({ '@type': 'Value', variable: name });
const data = (value) => ({ '@type': 'Value', data: { '@type': 'xsd:string', '@value': value } });
const integer = (value) => ({
  '@type': 'Value',
  data: { '@type': 'xsd:integer', '@value': value },
});
const and = (...all) => ({ '@type': 'And', and: all });
const anyTriple = (at) => ({
  '@type': 'Triple',
  subject: variable(`s${at}`),
  predicate: variable(`p${at}`),
  object: variable(`o${at}`),
});
const pad = (name, times, string = data('')) => ({
  ...{ '@type': 'Pad', string, char: data('x'), result: variable(name) },
  times: integer(times),
});
const count = (query) => ({ '@type': 'Count', query, count: variable('count') });
const next = { '@type': 'PathPredicate', predicate: 'next' };
const routes = {
  ...{ '@type': 'Path', subject: { '@type': 'Value', node: 'Stop/0' }, object: variable('end') },
  ...{ pattern: { '@type': 'PathPlus', plus: next }, path: variable('route') },
};
const link = (at) => ({
  ...{ '@type': 'Triple', subject: variable(`s${at}`), object: variable(`s${at + 1}`) },
  predicate: { '@type': 'Value', node: 'next' },
});
const equals = (left, right) => ({ '@type': 'Equals', left, right });
const woql = (query) => (url) => send(url, 'woql/admin/tangle', JSON.stringify({ query }));

export const WOQL_REQUESTS = {
  'WOQL: a deep query': post(
    'woql/admin/tangle',
    () => `{"query":${nested('{"@type":"Not","query":', '{}', '}', 100_000)}}`,
  ),
  'WOQL: a million goals': post(
    'woql/admin/tangle',
    () => `{"query":{"@type":"And","and":${filled('{"@type":"True"}', 30 * MB)}}}`,
  ),
  'WOQL: a product of all triples': woql(and(...range(6, anyTriple))),
  'WOQL: many long texts': woql(
    and(
      ...range(200, (at) => [
        pad(`a${at}`, 15_000_000),
        { '@type': 'Upper', mixed: variable(`a${at}`), upper: variable(`b${at}`) },
      ]).flat(),
    ),
  ),
  'WOQL: a long text in many rows': woql(and(pad('long', 15_000_000), anyTriple(0))),
  'WOQL: a long text many times in a list': woql(
    and(
      pad('long', 15_000_000),
      equals(variable('list'), { '@type': 'Value', list: range(1000, () => variable('long')) }),
    ),
  ),
  'WOQL: a long text split into letters': woql(
    and(pad('long', 15_000_000), {
      '@type': 'Split',
      string: variable('long'),
      pattern: data(''),
      list: variable('letters'),
    }),
  ),
  'WOQL: every route through the tangle': woql(routes),
  'WOQL: a count of those routes': woql(count(routes)),
  'WOQL: a count of a product': woql(count(and(...range(3, anyTriple)))),
  'WOQL: a count of a long join': woql(count(and(...range(8, link)))),
  'WOQL: a count of a sequence without end': woql(
    count({ '@type': 'Sequence', value: variable('n'), start: integer(0), end: integer(1e15) }),
  ),
  'WOQL: a long path to a resource': (url) =>
    woql({ '@type': 'Using', collection: repeated('a/', 30), query: { '@type': 'True' } })(url),
  'WOQL: a form of very many parts': post(
    'woql/admin/tangle',
    () =>
      `${repeated('--b\r\nContent-Disposition: form-data; name="a"; filename="a"\r\n\r\n1\r\n', 30)}--b--\r\n`,
    { 'Content-Type': 'multipart/form-data; boundary=b' },
  ),
};
