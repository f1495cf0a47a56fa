import { show } from '@millrace/core/internal';
import { readInstant } from '../invocation/values.js';
import { type BigIntegers, parseJson, wouldRound } from './json-value.js';
import { InputError } from './rows.js';

export const CASTS = ['number', 'bigint', 'boolean', 'date', 'json'] as const;
export type Cast = (typeof CASTS)[number];

export interface CastOptions {
  decimal?: '.' | ',';
  bigIntegers: BigIntegers;
  delimiter: string;
}

/** Turns a cell into what the user asked for. An empty one is null. */
export function castCell(cell: string, cast: Cast, column: string, line: number, options: CastOptions): unknown {
  const text = cell.trim();
  const refuse = (rule: string): never => {
    throw new InputError(line, `The column ${show(column)} has ${show(cell)}, which ${rule}.`);
  };
  if (text === '') return null;
  switch (cast) {
    case 'number':
      return readNumber(text, options, refuse);
    case 'bigint':
      return /^[+-]?\d+$/.test(text) ? BigInt(text) : refuse('is not a whole number');
    case 'boolean':
      if (/^(true|yes|1)$/i.test(text)) return true;
      return /^(false|no|0)$/i.test(text) ? false : refuse('is not true, false, yes, no, 1 or 0');
    case 'date':
      return readInstant(text) ?? refuse('is not a day such as 2030-01-31, or a time such as 2030-01-31T09:00:00Z');
    case 'json':
      return parseJson(text, line, options.bigIntegers);
  }
}

function readNumber(text: string, { decimal, delimiter }: CastOptions, refuse: (rule: string) => never): number {
  // Where spreadsheets separate columns with semicolons, they separate thousands with points.
  if (!decimal && delimiter === ';' && /^[+-]?[1-9]\d{0,2}\.\d{3}$/.test(text)) {
    refuse("may have a decimal point or a thousands separator. Give --decimal '.', or remove the separator");
  }
  const plain = decimal === ',' && !text.includes('.') ? text.replace(',', '.') : text;
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(plain) || (decimal === ',' && text.includes('.'))) {
    const hint = decimal !== ',' && /^[+-]?\d+,\d+$/.test(text) ? ". For a decimal comma, give --decimal ','" : '';
    refuse(`is not a plain number, without units or thousands separators${hint}`);
  }
  return wouldRound(plain) ? refuse('is too large to be read exactly. Leave it as text, or use bigint') : Number(plain);
}
