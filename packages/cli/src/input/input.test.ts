import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { jsonLines, setUp } from '../cli.fixture.js';
import { readJson } from './json.js';
import { parseJson, stringifyJson } from './json-value.js';

const PEOPLE = [
  { name: 'Zoë “Z” Müller', zip: '01234', note: 'a, b; "c"\nd' },
  { name: 'Bob', zip: '1e3', note: '5 €' },
];
const table = (mark: string): string =>
  ['name,zip,note', 'Zoë “Z” Müller,01234,@', 'Bob,1e3,5 €\n']
    .join('\n')
    .replaceAll(',', mark)
    .replace('@', '"a, b; ""c""\nd"');
const CSV = table(',');
const FILES = {
  csv: CSV,
  json: JSON.stringify(PEOPLE, null, 2),
  jsonl: PEOPLE.map((row) => JSON.stringify(row)).join('\n'),
};

/** The payloads that a file gives, or the message that refuses it. It arrives a byte at a time. */
async function read(content: string | Buffer, flags = ''): Promise<unknown> {
  const stdin = Readable.from([...Buffer.from(content)].map((byte) => Buffer.of(byte)));
  const { code, out, err } = await setUp().run(`enqueue job --dry-run --file - ${flags}`.trim(), { stdin });
  if (code === 0) return jsonLines(out).map(({ payload }) => payload);
  expect([code, out]).toEqual([2, '']);
  return err;
}

describe.each(Object.entries(FILES))('%s gives the same tasks', (format, text) => {
  const marked = (encoding: 'utf8' | 'utf16le' | 'utf16be' | 'utf32le') => iconv.encode(`\ufeff${text}`, encoding);
  test.each<[string, string | Buffer]>([
    ['as it is', text],
    ['with a byte-order mark', marked('utf8')],
    ['in UTF-16', marked('utf16le')],
    ['in big-endian UTF-16', marked('utf16be')],
    ['in UTF-16 without a mark', iconv.encode(text, 'utf16le')],
    ['in UTF-32', marked('utf32le')],
    ['with CRLF', text.replaceAll('\n', '\r\n')],
    ['with CR', text.replaceAll('\n', '\r')],
    ['with blank lines and Ctrl-Z', `\n \n${text}\n\n\x1a`],
  ])('%s', async (_, content) => {
    expect(await read(content)).toEqual(PEOPLE);
    expect(await read(content, `--format ${format}`)).toEqual(PEOPLE);
    const { run, file } = setUp();
    const { out } = await run(`enqueue job --dry-run --file ${file(`people.${format}`, content)}`);
    expect(jsonLines(out).map(({ payload }) => payload)).toEqual(PEOPLE);
  });

  test('in a code page once it is named', async () => {
    const bytes = iconv.encode(text, 'windows-1252');
    const line = text.split('\n').findIndex((row) => row.includes('ë')) + 1;
    expect(await read(bytes)).toMatch(new RegExp(`line ${line}: .*--encoding windows-1252`));
    expect(await read(bytes, '--encoding windows-1252')).toEqual(PEOPLE);
  });
});

describe('CSV', () => {
  test.each([
    ['semicolons', table(';')],
    ['tabs', table('\t')],
    ['bars', table('|')],
    ['spaces after its commas', table(', ')],
    ['a sep= line', `sep=;\n${table(';')}`],
    ['a title', `People of March\n${CSV}`],
    ['a title with a comma, set apart', `People, March\n\n${table(';')}`],
    ['a padded title and empty rows', `People,,\n,,\n${CSV},,\n`],
    ['an empty last column', CSV.replace(/(note|d"|€)\n/g, '$1,\n')],
    ['its header twice', CSV.replace('Bob', '\ufeffname,zip,note\nBob')],
  ])('with %s gives the same tasks', async (_, content) => {
    expect(await read(content)).toEqual(PEOPLE);
  });

  test.each([
    ['a,b\n"x\ny",2\n3\n', /line 4: This row has 1 value, and the header has 2/],
    ['a,b\n1,2\n1,2,3\n', /line 3: .*3 values.*quotes/],
    ['a,b\n1,2\n"3,4\n5,6\n', /line 3: A quote is opened/],
    ['a,b\n1,5" disk\n', /line 2: A value has a quote in it/],
    ['a,b,a\n1,2,3\n', /line 1: Two columns are named 'a'/],
    ['a,,c\n1,2,3\n', /line 2: Column 2 has '2' and no name/],
    ['name\nSmith, John\nDoe, Jane\n', /line 1: .*--header-line 2/],
    ['ann@example.com\nbob@example.com\n', /line 1: .*--columns/],
    ['a,b;c\n1,2;3\n', /line 1: .*--delimiter/],
    ['item,price\nink,5\nTotal,5\n', /line 3: .*totals.*--summary-rows/],
    ['item,price\n,$\nink,5\n', /line 2: .*units/],
    [gzipSync('a,b'), /gzip -dc/],
    ['PK\x03\x04', /spreadsheet/],
  ])('%j is refused with its line and cause', async (content, message) => {
    expect(await read(content)).toMatch(message);
  });

  test('flags settle what a file leaves open', async () => {
    expect(await read('ann@example.com\n', '--columns to')).toEqual([{ to: 'ann@example.com' }]);
    expect(await read('Title\na,2030\nx,y\n', '--header-line 2')).toEqual([{ a: 'x', 2030: 'y' }]);
    expect(await read('a,b;c\n1,2;3\n', '--delimiter ;')).toEqual([{ 'a,b': '1,2', c: '3' }]);
    expect(await read('a,b\n x ,y\n')).toEqual([{ a: ' x ', b: 'y' }]);
    expect(await read('a,b\n x ,y\n', '--trim')).toEqual([{ a: 'x', b: 'y' }]);
    expect(await read('a,n\n,(kg)\nsum,5\nTotal,5\n', '--summary-rows skip')).toEqual([{ a: 'sum', n: '5' }]);
    expect(await read('a,n\nTotal,5\n', '--summary-rows keep')).toEqual([{ a: 'Total', n: '5' }]);
    expect(await read('tags\nx|y\nz\n')).toEqual([{ tags: 'x|y' }, { tags: 'z' }]);
  });

  test('a column named __proto__ is a field like any other', async () => {
    expect(await read('__proto__,b\nx,y\n')).toEqual([JSON.parse('{"__proto__":"x","b":"y"}')]);
  });

  test('values are cast only on request, and never by a guess', async () => {
    const casts = '--cast n=number,ok=boolean,at=date,j=json,big=bigint';
    expect(await read('n,ok,at,j,big\n1.5,TRUE,2030-01-31,[1],9007199254740993\n,no,,,\n', casts)).toEqual([
      { n: 1.5, ok: true, at: { $date: '2030-01-31T00:00:00.000Z' }, j: [1], big: { $bigint: '9007199254740993' } },
      { n: null, ok: false, at: null, j: null, big: null },
    ]);
    expect(await read('a;n\nx;1,5\n', '--cast n=number')).toMatch(/line 2: .*'1,5'.*--decimal/);
    expect(await read('a;n\nx;1,5\n', '--cast n=number --decimal ,')).toEqual([{ a: 'x', n: 1.5 }]);
    expect(await read('a;n\nx;1.234\n', '--cast n=number')).toMatch(/thousands/);
    expect(await read('n\n9007199254740993\n', '--cast n=number')).toMatch(/too large/);
    expect(await read('at\n01/02/2030\n', '--cast at=date')).toMatch(/line 2: .*2030-01-31/);
    expect(await read('amount\n1\n', '--cast amout=number')).toMatch(/Did you mean 'amount'/);
  });
});

describe('JSON', () => {
  test('a large integer is refused, or kept exactly', async () => {
    const text = '[\n{"s":"\\" 9007199254740993",\n"id":9007199254740993}]';
    expect(await read(text)).toMatch(/line 3: The number 9007199254740993 is too large/);
    expect(await read(text, '--big-integers text')).toMatchObject([
      { s: '" 9007199254740993', id: '9007199254740993' },
    ]);
    expect(await read(text, '--big-integers bigint')).toMatchObject([{ id: { $bigint: '9007199254740993' } }]);
    for (const number of ['1e400', '9007199254740993.0', '9.007199254740993e15', '-9007199254740992']) {
      expect(await read(`[${number}]`)).toMatch(/too large/);
    }
    expect(await read('[9007199254740991,1e21,0.12345678901234567]')).toEqual([2 ** 53 - 1, 1e21, 0.12345678901234566]);
  });

  test.each([
    ['[\n{"a":1},\n{"a":\n oops}]', /line 4: This is not JSON: invalid symbol at 'oops/],
    ['[\n{"a":1},\n]', /line 3: .*a value after the comma/],
    ['[\n{"a":1}\n{"a":2}]', /line 3: .*',' or ']'/],
    ['[\n{"a":"open},\n{"a":2}]', /line 2: .*unexpected end of string/],
    ['[\n{"a":1},\n{"a":2}', /line 3: .*cut short/],
    ['{"a":1}\n{"a":', /line 2: This is not JSON/],
    ['[1]\n[2]', /line 2: .*--format jsonl/],
    ['{"at":{"$date":"soon"}}', /line 1: .*ISO 8601/],
  ])('%j is refused with its line and cause', async (content, message) => {
    expect(await read(content)).toMatch(message);
  });

  test('any array is read as JSON.parse reads it, wherever it is cut', async () => {
    const arrays = fc.array(fc.jsonValue({ stringUnit: 'grapheme' }), { maxLength: 5 });
    const property = fc.asyncProperty(arrays, fc.integer({ min: 1, max: 9 }), async (items, size) => {
      const text = stringifyJson(items);
      const values: unknown[] = [];
      const pieces = Readable.from(text.match(new RegExp(`[^]{1,${size}}`, 'g')) ?? []);
      for await (const rows of readJson(pieces, 'refuse')) values.push(...rows.map((row) => row.read()));
      expect(values).toEqual(items);
    });
    await fc.assert(property, { numRuns: 300 });
  });

  test('a string of many megabytes is read', () => {
    const text = '1234567890123456789 \\'.repeat(400_000);
    expect(parseJson(JSON.stringify({ text }), 1)).toEqual({ text });
  });
});
