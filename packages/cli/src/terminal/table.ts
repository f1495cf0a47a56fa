import stringWidth from 'string-width';
import { formatCount } from './format.js';
import { clean, type Line, type Span, styled, textOf } from './text.js';

export interface Column<T> {
  title: string;
  /** Numbers are set to the right. */
  cell(row: T): Span | number | undefined;
  /** Free text, which is cut to fit the terminal. Ids and names never are, since people copy them. */
  elastic?: boolean;
  /** Left out if the first rows have nothing in it. */
  optional?: boolean;
}

const GAP = '  ';
const MIN_ELASTIC = 12;
const MAX_ELASTIC = 200;

interface Layout<T> {
  column: Column<T>;
  width: number;
  right: boolean;
}

/** Takes its widths from the first rows that it is given. */
export class Table<T> {
  readonly #columns: Column<T>[];
  readonly #maxWidth: number;
  #layout: Layout<T>[] | undefined;

  constructor(columns: Column<T>[], maxWidth: number) {
    this.#columns = columns;
    this.#maxWidth = maxWidth;
  }

  /** The lines of these rows, after the titles if they are the first. */
  add(rows: readonly T[]): Line[] {
    if (rows.length === 0) return [];
    const isFirst = !this.#layout;
    this.#layout ??= this.#measure(rows);
    const layout = this.#layout;
    const line = (cell: (column: Column<T>) => Span): Line => layout.flatMap((place) => fit(cell(place.column), place));
    const titles = isFirst ? [line(({ title }) => styled('bold', title.toUpperCase()))] : [];
    return [...titles, ...rows.map((row) => line((column) => spanOf(column.cell(row))))];
  }

  #measure(rows: readonly T[]): Layout<T>[] {
    const layout = this.#columns.flatMap((column) => {
      const cells = rows.map((row) => column.cell(row));
      if (column.optional && !cells.some(Boolean)) return [];
      const widths = cells.map((cell) => widthOf(cleanStart(textOf(spanOf(cell)), column)));
      const width = widths.reduce((a, b) => Math.max(a, b), column.title.length);
      return [{ column, width, right: cells.some((cell) => typeof cell === 'number') }];
    });
    const elastic = layout.filter(({ column }) => column.elastic).sort((a, b) => a.width - b.width);
    const fixed = layout.reduce((sum, { column, width }) => sum + (column.elastic ? 0 : width) + GAP.length, 0);
    let room = this.#maxWidth - fixed + GAP.length - 1;
    elastic.forEach((place, index) => {
      const share = Math.min(MAX_ELASTIC, Math.max(MIN_ELASTIC, Math.floor(room / (elastic.length - index))));
      // The last column pads nothing, so later rows may use all of its share.
      place.width = place === layout.at(-1) ? share : Math.min(place.width, share);
      room -= place.width;
    });
    return layout;
  }
}

export function table<T>(rows: readonly T[], columns: Column<T>[], maxWidth: number): Line[] {
  return new Table(columns, maxWidth).add(rows);
}

/** Names and values, one pair a line. Those without a value are left out. */
export function fields(pairs: Record<string, Span | number | undefined | false>): Line[] {
  const shown = Object.entries(pairs).filter(([, value]) => value !== undefined && value !== false && value !== '');
  const width = Math.max(...shown.map(([name]) => name.length));
  return shown.map(([name, value]) => [styled('dim', name.padEnd(width)), GAP, spanOf(value as Span)]);
}

/** Indented lines under a heading, or nothing. Text of several lines can thus never pass for the command's own. */
export function section(title: string, body: readonly Line[] | string | undefined): Line[] {
  const lines = typeof body === 'string' ? body.split(/\r?\n/) : (body ?? []);
  return lines.length === 0 ? [] : ['', styled('bold', title), ...lines.map((line) => [GAP, line].flat())];
}

function spanOf(cell: Span | number | undefined): Span {
  return typeof cell === 'number' ? styled(cell === 0 ? 'dim' : undefined, formatCount(cell)) : (cell ?? '');
}

function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : stringWidth(text);
}

/** No more of a long text is looked at than could be shown. */
function cleanStart<T>(text: string, column: Column<T>): string {
  return clean(column.elastic ? text.slice(0, 2 * MAX_ELASTIC + 2) : text);
}

function fit<T>(span: Span, { column, width, right }: Layout<T>): Span[] {
  let text = cleanStart(textOf(span), column);
  if (column.elastic && widthOf(text) > width) text = cut(text, width);
  const padding = ' '.repeat(Math.max(0, width - widthOf(text)));
  const cell = typeof span === 'string' ? text : { ...span, text };
  return right ? [padding, cell, GAP] : [cell, padding, GAP];
}

function cut(text: string, width: number): string {
  let kept = '';
  let used = 1;
  for (const character of text) {
    used += widthOf(character);
    if (used > width) break;
    kept += character;
  }
  return `${kept}…`;
}
