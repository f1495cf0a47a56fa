import { createReadStream, statSync } from 'node:fs';
import { extname } from 'node:path';
import { addAbortSignal, type Readable } from 'node:stream';
import type { Context } from '../invocation/context.js';
import { usage } from '../invocation/exit.js';
import { type CsvOptions, readCsv } from './csv.js';
import { decode } from './decode.js';
import { readJson, readJsonLines } from './json.js';
import { peek, type Row } from './rows.js';

export const FORMATS = ['json', 'jsonl', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

export interface InputOptions extends Omit<CsvOptions, 'note'> {
  format?: Format;
  encoding?: string;
}

export interface Input {
  format: Format;
  rows: AsyncIterable<Row[]>;
  /** In bytes. A pipe has no size. */
  size: number | undefined;
  position(): number;
}

const EXTENSIONS = new Map<string, Format>([
  ['.json', 'json'],
  ['.jsonl', 'jsonl'],
  ['.ndjson', 'jsonl'],
  ['.csv', 'csv'],
  ['.tsv', 'csv'],
]);
const CSV_FLAGS = ['delimiter', 'headerLine', 'columns', 'cast', 'decimal', 'trim', 'summaryRows'] as const;

/** Opens a file, or standard input for `-`, and tells its format from the flag, the name or the first character. */
export async function openInput(context: Context, path: string, options: InputOptions): Promise<Input> {
  const stats = path === '-' ? undefined : statSync(path, { throwIfNoEntry: false });
  if (path !== '-' && (!stats || stats.isDirectory())) throw usage(`There is no file ${path}.`);
  const stream: Readable = addAbortSignal(context.signal, stats ? createReadStream(path) : context.io.stdin());
  context.own({ close: () => stream.destroy() });
  let position = 0;
  async function* bytes(): AsyncGenerator<Buffer> {
    for await (const piece of stream) {
      position += piece.length;
      yield piece;
    }
  }

  const { start, whole } = await peek(decode(bytes(), options.encoding), (taken) => /\S/.test(taken.at(-1) ?? ''));
  const sniffed = /^\s*[[{]/.test(start.at(-1) ?? '') ? 'json' : 'csv';
  // No line of JSON Lines is a lone bracket, whatever the file is called.
  const named = /^\s*\[\s*\n/.test(start.join('')) ? 'json' : EXTENSIONS.get(extname(path).toLowerCase());
  const format = options.format ?? named ?? sniffed;
  const stray = CSV_FLAGS.find((flag) => options[flag] !== undefined);
  if (stray && format !== 'csv') {
    throw usage(
      `--${stray.replace(/[A-Z]/, '-$&').toLowerCase()} is for CSV, and this was taken for JSON. See --format.`,
    );
  }
  const note = (text: string): void => context.terminal.note(text);
  const rows =
    format === 'csv'
      ? readCsv(whole, { ...options, note })
      : (format === 'json' ? readJson : readJsonLines)(whole, options.bigIntegers);
  return { format, rows, size: stats?.isFile() ? stats.size : undefined, position: () => position };
}
