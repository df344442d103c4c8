import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { TokenCutter } from '../../src/formats/rdf/turtle-tokens.ts';

const TOKENS = [
  ...['<a#b,(c)>', 'p:a\\,b\\#c', '1.5', '""', "''", '"a \\" # <"', `'a " ; \\\\'`],
  ...['"""a "" \n \\""" ."""', "'''a ' \"\"\" '''", '""""""', '# a " \\\n'],
];

test('Turtle is passed on as soon as a token has ended, and never half of one', () => {
  const tokens = fc.array(fc.constantFrom(...TOKENS));
  fc.assert(
    fc.property(tokens, fc.integer({ min: 1, max: 9 }), (all, step) => {
      const cutter = new TokenCutter();
      let [sent, passed] = ['', ''];
      for (const token of all) {
        for (let at = 0; at < token.length; at += step) {
          passed += cutter.push(token.slice(at, at + step));
        }
        expect(passed.length).toBeLessThanOrEqual(sent.length + 1);
        expect((passed += cutter.push(' '))).toBe((sent += `${token} `));
      }
      expect(cutter.end()).toBe('');
    }),
  );
});
