import { CsvError, parse } from 'csv-parse/sync';
import type { Layout } from './csv-layout.js';
import { countLineBreaks, InputError, MAX_ROW_SIZE } from './rows.js';

export interface CsvRecord {
  cells: string[];
  line: number;
}

const CAUSES: Record<string, string> = {
  CSV_QUOTE_NOT_CLOSED: 'A quote is opened in this row and never closed.',
  INVALID_OPENING_QUOTE: 'A value has a quote in it. Put the value in quotes, and double those inside: "5"" disk".',
};
const AFTER_QUOTE = 'A quoted value goes on after its closing quote. Close each quote, and double those in a value.';

/** The records that each piece of text completes. Those before an error are given first. */
export async function* readRecords(
  source: AsyncIterable<string>,
  { delimiter, firstLine, spaced }: Layout,
  trim = spaced,
): AsyncGenerator<CsvRecord[]> {
  let line = firstLine;
  for await (const text of wholeRecords(fromLine(source, firstLine))) {
    const records: CsvRecord[] = [];
    const keep = (cells: string[]): null => {
      records.push({ cells, line });
      line += cells.reduce((sum, cell) => sum + countLineBreaks(cell), 1);
      return null;
    };
    let problem: string | undefined;
    try {
      parse(text, { delimiter, trim, record_delimiter: '\n', relax_column_count: true, on_record: keep });
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      problem = CAUSES[error.code] ?? AFTER_QUOTE;
    }
    if (!problem && text.length > MAX_ROW_SIZE) throw new InputError(line - 1, 'This row is over 64 MiB long.');
    yield records;
    if (problem) throw new InputError(line, problem);
  }
}

async function* fromLine(source: AsyncIterable<string>, first: number): AsyncGenerator<string> {
  let line = 1;
  for await (let piece of source) {
    for (; line < first && piece.includes('\n'); line++) piece = piece.slice(piece.indexOf('\n') + 1);
    if (line === first) yield piece;
  }
}

/** Cuts at line breaks outside quotes. The parser's own stream would hold each row back until the next one began. */
async function* wholeRecords(source: AsyncIterable<string>): AsyncGenerator<string> {
  let held = '';
  let quoted = false;
  for await (const piece of source) {
    let end = 0;
    for (const { 0: mark, index } of piece.matchAll(/["\n]/g)) {
      if (mark === '"') quoted = !quoted;
      else if (!quoted) end = index + 1;
    }
    if (end > 0) yield held + piece.slice(0, end);
    held = end > 0 ? piece.slice(end) : held + piece;
    if (held.length > MAX_ROW_SIZE) break;
  }
  yield held;
}
