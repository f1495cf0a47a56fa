import { show } from '@millrace/core/internal';
import { parse } from 'csv-parse/sync';
import { countLineBreaks, InputError } from './rows.js';

export interface LayoutOptions {
  delimiter?: string;
  headerLine?: number;
  /** The names of the columns, for a file that has no header. */
  columns?: string[];
}

export interface Layout {
  delimiter: string;
  /** The line of the header, or without one of the first row. What is above it is not read. */
  firstLine: number;
  /** The line of a title that was passed over. */
  titleLine?: number;
  /** The header has spaces after its delimiters, so the rows do too. */
  spaced: boolean;
}

interface SampleRow {
  line: number;
  cells: string[];
}

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_TITLE_ROWS = 10;

export function isBlank(cells: readonly string[]): boolean {
  return cells.every((cell) => cell.trim() === '');
}

/** Finds the delimiter and the header in the start of a file. Where two readings are likely, it asks. */
export function findLayout(sample: string, options: LayoutOptions): Layout {
  // Excel's way to name the delimiter.
  const declared = /^"?sep=(.)"?[,;\t]*\n/i.exec(sample)?.[1];
  const from = options.headerLine ?? (declared ? 2 : 1);
  const body = sample.split('\n').slice(from - 1);
  const read = (delimiter: string): SampleRow[] => readSample(body.join('\n'), delimiter, from);
  const delimiter = options.delimiter ?? declared ?? findDelimiter(read, from);
  const rows = read(delimiter);
  const index = options.headerLine || options.columns ? 0 : findHeader(rows);
  const header = rows[index];
  return {
    delimiter,
    firstLine: header?.line ?? from,
    titleLine: index > 0 ? rows[0]?.line : undefined,
    spaced: (header?.cells.length ?? 0) > 1 && header?.cells.slice(1).every((cell) => cell.startsWith(' ')) === true,
  };
}

/** The rows that are not blank. It forgives everything, since the real reading comes later. */
function readSample(text: string, delimiter: string, from: number): SampleRow[] {
  const lenient = { relax_column_count: true, relax_quotes: true, skip_records_with_error: true };
  const records: string[][] = parse(text, { delimiter, record_delimiter: '\n', ...lenient });
  let line = from;
  const rows = records.map((cells) => {
    const row = { line, cells };
    line += 1 + countLineBreaks(cells.join(''));
    return row;
  });
  return rows.filter(({ cells }) => !isBlank(cells));
}

/** The most common number of cells, and how many rows have it. Of two as common, that of the later rows. */
function usualWidth(rows: readonly SampleRow[]): { width: number; count: number } {
  const counts = new Map<number, number>();
  let usual = { width: 1, count: 0 };
  for (const { length: width } of rows.map(({ cells }) => cells)) {
    const count = (counts.get(width) ?? 0) + 1;
    counts.set(width, count);
    if (width > 1 && count >= usual.count) usual = { width, count };
  }
  return usual;
}

function findDelimiter(read: (delimiter: string) => SampleRow[], line: number): string {
  const ranked = DELIMITERS.map((delimiter) => {
    const rows = read(delimiter);
    const { width, count } = usualWidth(rows);
    // Stray quotes in cells mean that the text was cut in the wrong places.
    const stray = rows.some(({ cells }) => cells.some((cell) => /^[^"]*"[^"]*$|"[,;\t|]|[,;\t|]"/.test(cell)));
    // A bar or a tab in one row of a single column is no delimiter.
    const plausible = count > 0 && (2 * count >= rows.length || (rows[0]?.cells.length ?? 0) > 1 || count > 1);
    return { delimiter, width, score: plausible ? 2 * count - Number(stray) : 0 };
  }).sort((a, b) => b.score - a.score || b.width - a.width);
  const [best, second] = ranked as [(typeof ranked)[0], (typeof ranked)[0]];
  if (best.score === 0) return ',';
  if (best.score > second.score) return best.delimiter;
  const both = `${show(best.delimiter)} or ${show(second.delimiter)}`;
  throw new InputError(line, `The columns could be separated by ${both}. Give --delimiter.`);
}

function findHeader(rows: readonly SampleRow[]): number {
  const { width } = usualWidth(rows);
  const filled = ({ cells }: SampleRow): number => cells.filter((cell) => cell.trim() !== '').length;
  const index = rows.slice(0, MAX_TITLE_ROWS + 1).findIndex((row) => row.cells.length >= width && filled(row) > 1);
  const [title, header] = [rows[index - 1], rows[index]];
  if (!title || !header) return 0;
  // A header that lacks a name, over rows that have a comma too many, must not pass for a title.
  const isApart = header.line > title.line + 1;
  const isLone = rows.slice(0, index).every((row) => filled(row) === 1);
  const isSentence = width > 2 && /\S\s+\S/.test(rows[0]?.cells.join('') ?? '');
  if (isApart || (isLone && (title.cells.length === width || isSentence))) return index;
  const problem = `This has ${title.cells.length} of the ${width} columns that line ${header.line} has.`;
  const fix = `If it is a title, give --header-line ${header.line}. If it is the header, quote the values below it.`;
  throw new InputError(title.line, `${problem} ${fix}`);
}
