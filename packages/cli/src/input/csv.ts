import { nearest, show } from '@millrace/core/internal';
import { plural } from '../terminal/format.js';
import { type Cast, type CastOptions, castCell } from './casts.js';
import { findLayout, isBlank, type LayoutOptions } from './csv-layout.js';
import { readRecords } from './csv-records.js';
import { countLineBreaks, InputError, peek, type Row } from './rows.js';

export interface CsvOptions extends LayoutOptions, Omit<CastOptions, 'delimiter'> {
  cast?: Record<string, Cast>;
  trim?: boolean;
  /** For rows that look like totals or units. Default: refuse them. */
  summaryRows?: 'skip' | 'keep';
  /** Rows must not wait for later ones. */
  stream?: boolean;
  note(text: string): void;
}

const SAMPLE_LINES = 100;
const SAMPLE_SIZE = 1024 * 1024;
/** A number, a day, an e-mail address or a URL. */
const LOOKS_LIKE_DATA = /^([+-]?[\d.,]*\d|\d{4}-\d\d-\d\d.*|[^\s@]+@[^\s@]+\.\w+|https?:\/\/.*)$/;

const TOTAL = /^(?=[A-Z])([Gg]rand |GRAND |Sub-?|SUB-?)?([Tt]otals?|TOTALS?|Sum|Summe|Gesamt):?$/;
const AMOUNT = /^[\p{Sc}\d\s.,%+-]+$/u;
const UNIT = /^(\p{Sc}|%|\(\D{1,8}\)|\[[a-z/]{1,8}\])$/iu;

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
  let count = 0;
  for await (const records of readRecords(whole, layout, options.trim)) {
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
        const kind = options.summaryRows === 'keep' ? undefined : summaryKind(cells, count++ === 0);
        if (kind && options.summaryRows === 'skip') {
          options.note(`Passed over line ${line}, a row of ${kind}.`);
          continue;
        }
        const read = (): object => {
          if (!kind) return toObject(header, cells, line, casts, castOptions);
          throw new InputError(line, `This looks like a row of ${kind}. Give --summary-rows skip, or keep.`);
        };
        const size = cells.reduce((sum, cell) => sum + cell.length, 0);
        rows.push({ line, size, read });
      }
    }
    yield rows;
  }
}

/** What spreadsheets put around their data, told narrowly: a task's own values can be anything. */
function summaryKind(cells: readonly string[], isFirst: boolean): string | undefined {
  const [label = '', ...rest] = cells.map((cell) => cell.trim()).filter(Boolean);
  if (cells.length < 2) return undefined;
  if (TOTAL.test(label) && rest.length > 0 && rest.every((cell) => AMOUNT.test(cell))) return 'totals';
  return isFirst && [label, ...rest].every((cell) => UNIT.test(cell)) ? 'units' : undefined;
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
