import { expect, test } from 'vitest';
import { decodeText, withoutFence } from '../../src/formats/text.ts';
import { chunked, textOf } from './fixtures.ts';

const TEXT = 'name,price\nMälaren 😀,5 €\n'.repeat(20);
const utf16 = (text) => Buffer.from(text, 'utf16le');
const decode = (bytes, options?) => textOf(decodeText(chunked(bytes), options));

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16LE with a mark', utf16(`\ufeff${TEXT}`)],
  ['UTF-16BE with a mark', utf16(`\ufeff${TEXT}`).swap16()],
  ['UTF-16LE', utf16(TEXT)],
  ['UTF-16BE', utf16(TEXT).swap16()],
])('%s is recognised', async (_name, bytes) => {
  expect(await decode(bytes)).toBe(TEXT);
});

test('a code page is used when it is given or declared, and never guessed', async () => {
  const bytes = Buffer.from(`${'plain\n'.repeat(99)}M\xe4laren \x80`, 'latin1');
  await expect(decode(bytes)).rejects.toThrow(/^Line 100 is not UTF-8 text.*windows-1252/);
  expect(await decode(bytes, { encoding: 'windows-1252' })).toMatch(/Mälaren €$/);
  const xml = Buffer.from('<?xml version="1.0" encoding="ISO-8859-1"?><a>\xe4</a>', 'latin1');
  expect(await decode(xml)).toMatch(/<a>ä<\/a>$/);
});

test.each([
  [/ZIP archive or a workbook/, Buffer.from('PK\x03\x04', 'latin1')],
  [/gzip/, Buffer.from([0x1f, 0x8b, 8])],
  [/"utf-32" cannot be read/, Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0])],
  [/not UTF-8/, Buffer.from('cut €').subarray(0, -1)],
])('what is no text is refused: %s', async (message, bytes) => {
  await expect(decode(bytes)).rejects.toThrow(message);
});

test('long text is cut between characters', async () => {
  for await (const piece of decodeText([`a${'😀'.repeat(70_000)}`])) {
    expect(/\p{Cs}/u.test(piece)).toBe(false);
  }
});

test('looking for a fence closes the text if the reader stops at its start', async () => {
  let isClosed = false;
  async function* text() {
    try {
      for (;;) yield '[{},';
    } finally {
      isClosed = true;
    }
  }
  const chunks = withoutFence(text());
  await chunks.next();
  await chunks.return();
  expect(isClosed).toBe(true);
});
