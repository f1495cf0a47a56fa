import { nearest, show } from '@millrace/core/internal';
import { type CsvError, parse } from 'csv-parse';
import { plural } from '../terminal/format.js';
import { type Cast, type CastOptions, castCell } from './casts.js';
import { findLayout, isBlank, type Layout, type LayoutOptions } from './csv-layout.js';
import { countLineBreaks, InputError, MAX_ROW_SIZE, peek, type Row } from './rows.js';

export interface CsvOptions extends LayoutOptions, Omit<CastOptions, 'delimiter'> {
  cast?: Record<string, Cast>;
  trim?: boolean;
  /** Rows must not wait for later ones. */
  stream?: boolean;
  note(text: string): void;
}

const SAMPLE_LINES = 100;
const SAMPLE_SIZE = 1024 * 1024;
/** A number, a day, an e-mail address or a URL. */
const LOOKS_LIKE_DATA = /^([+-]?[\d.,]*\d|\d{4}-\d\d-\d\d.*|[^\s@]+@[^\s@]+\.\w+|https?:\/\/.*)$/;

const CAUSES: Record<string, string> = {
  CSV_QUOTE_NOT_CLOSED: 'A quote is opened in this row and never closed.',
  CSV_MAX_RECORD_SIZE: 'This row goes on for over 64 MiB. Is a quote not closed?',
  INVALID_OPENING_QUOTE: 'A value has a quote inside it. Put the value in quotes, and double those inside: "5"" disk".',
};
const AFTER_QUOTE =
  'A quoted value goes on after its closing quote. Close each quote, and double those inside a value.';

/** Each row as an object whose keys are the header's names. Values stay text, but for the columns in `cast`. */
export async function* readCsv(source: AsyncIterable<string>, options: CsvOptions): AsyncGenerator<Row[]> {
  const wanted = (options.headerLine ?? 1) + (options.stream ? Number(!options.columns) : SAMPLE_LINES);
  const { start, ended, whole } = await peek(source, (taken) => {
    const text = taken.join('');
    return countLineBreaks(text) >= wanted || text.length > SAMPLE_SIZE;
  });
  const text = start.join('');
  const layout = findLayout(ended ? text : text.slice(0, text.lastIndexOf('\n') + 1), options);
  if (layout.titleLine)
    options.note(`Took line ${layout.titleLine} for a title, and ${layout.firstLine} for the header.`);

  const casts = new Map(Object.entries(options.cast ?? {}));
  const castOptions = { ...options, delimiter: layout.delimiter };
  let names = options.columns && checkHeader(options.columns, layout.firstLine, casts);
  for await (const records of readRecords(fromLine(whole, layout.firstLine), layout, options.trim)) {
    const rows: Row[] = [];
    for (const { cells, line } of records) {
      if (isBlank(cells)) continue;
      const header = names;
      if (!header) {
        names = cells.map((cell) => cell.trim());
        if (!options.headerLine) refuseData(names, line);
        checkHeader(names, line, casts);
      } else if (header.length > 1 && header.every((name, index) => name === cells[index]?.trim())) {
        options.note(`Passed over line ${line}, which repeats the header.`);
      } else {
        const size = cells.reduce((sum, cell) => sum + cell.length, 0);
        rows.push({ line, size, read: () => toObject(header, cells, line, casts, castOptions) });
      }
    }
    yield rows;
  }
}

async function* fromLine(source: AsyncIterable<string>, first: number): AsyncGenerator<string> {
  let line = 1;
  for await (let piece of source) {
    for (; line < first && piece.includes('\n'); line++) piece = piece.slice(piece.indexOf('\n') + 1);
    if (line === first) yield piece;
  }
}

/** The records that each piece of text completes. Those before an error are given first. */
async function* readRecords(
  source: AsyncIterable<string>,
  { delimiter, firstLine, spaced }: Layout,
  trim = spaced,
): AsyncGenerator<{ cells: string[]; line: number }[]> {
  const records: { cells: string[]; line: number }[] = [];
  let line = firstLine;
  const parser = parse({
    ...{ delimiter, trim, record_delimiter: '\n', relax_column_count: true, max_record_size: MAX_ROW_SIZE },
    on_record(cells: string[]) {
      records.push({ cells, line });
      line += cells.reduce((sum, cell) => sum + countLineBreaks(cell), 1);
      return null;
    },
  }).on('error', () => {});
  const feed = (piece?: string): Promise<CsvError | null | undefined> =>
    new Promise((resolve) => {
      const done = (error?: Error | null): void => resolve(error as CsvError);
      if (piece === undefined) parser.end(done);
      else parser.write(piece, done);
    });
  const explain = (error: CsvError): InputError => new InputError(line, CAUSES[error.code] ?? AFTER_QUOTE);

  let error: CsvError | null | undefined;
  for await (const piece of source) {
    error = await feed(piece);
    if (error) break;
    yield records.splice(0);
  }
  error ??= await feed();
  yield records;
  if (error) throw explain(error);
}

function refuseData(names: string[], line: number): void {
  const value = names.find((name) => LOOKS_LIKE_DATA.test(name));
  if (value === undefined) return;
  const fix = `If the file has no header, give --columns. If this is the header, give --header-line ${line}.`;
  throw new InputError(line, `${show(value)} looks like a value, not the name of a column. ${fix}`);
}

function checkHeader(names: string[], line: number, casts: ReadonlyMap<string, Cast>): string[] {
  const twice = names.find((name, index) => name !== '' && names.indexOf(name) < index);
  if (twice) throw new InputError(line, `Two columns are named ${show(twice)}. Rename one.`);
  for (const name of casts.keys()) {
    if (names.includes(name)) continue;
    const guess = nearest(name, names);
    const advice = guess ? `Did you mean ${show(guess)}?` : `The columns are: ${names.join(', ')}.`;
    throw new InputError(line, `There is no column ${show(name)} for --cast. ${advice}`);
  }
  return names;
}

function toObject(
  names: readonly string[],
  cells: readonly string[],
  line: number,
  casts: ReadonlyMap<string, Cast>,
  options: CastOptions,
): object {
  const width = names.findLastIndex(Boolean) + 1;
  if (cells.length < width || !isBlank(cells.slice(names.length))) {
    const hint = cells.length > width ? ` Put quotes around a value that has ${show(options.delimiter)} in it.` : '';
    throw new InputError(line, `This row has ${plural(cells.length, 'value')}, and the header has ${width}.${hint}`);
  }
  const entries = names.flatMap((name, index) => {
    const cell = cells[index] ?? '';
    const cast = casts.get(name);
    if (name) return [[name, cast ? castCell(cell, cast, name, line, options) : cell]];
    if (cell.trim() === '') return [];
    throw new InputError(line, `Column ${index + 1} has ${show(cell)} and no name. Name it, or give --header-line.`);
  });
  return Object.fromEntries(entries);
}
