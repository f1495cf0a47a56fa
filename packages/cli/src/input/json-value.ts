import { fromPortableJson, show, toPortableJson } from '@millrace/core/internal';
import { printParseErrorCode, visit } from 'jsonc-parser';
import { usage } from '../invocation/exit.js';
import { countLineBreaks, InputError } from './rows.js';

export const BIG_INTEGERS = ['refuse', 'text', 'bigint'] as const;
/** What becomes of an integer that a JavaScript number would round. */
export type BigIntegers = (typeof BIG_INTEGERS)[number];

/** A quote, an escape or a number. Matching whole strings instead would overflow the stack on a long one. */
const TOKEN = /\\.|"|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/g;
const MAY_BE_LARGE = /\d{16}|\d[eE]\+?\d/;

function replaceNumbers(json: string, replace: (token: string, offset: number) => string): string {
  if (!MAY_BE_LARGE.test(json)) return json;
  let inString = false;
  return json.replace(TOKEN, (token, offset: number) => {
    if (token === '"') inString = !inString;
    return inString || token === '"' ? token : replace(token, offset);
  });
}

/** Whether a number is too large to be read as it is written. `1e21` is as exact as its writer meant it. */
export function wouldRound(token: string): boolean {
  const value = Number(token);
  if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return false;
  const digits = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return !/e/i.test(token) || !Number.isFinite(value) || digits(token) !== digits(value.toExponential());
}

/** Reads JSON that begins at `line`, with tags such as `{"$date": ...}` for what JSON cannot hold. */
export function parseJson(text: string, line: number, big: BigIntegers = 'refuse'): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw explainSyntax(text, line, error as Error);
  }
  const exact = replaceNumbers(text, (token, offset) => {
    if (!wouldRound(token)) return token;
    const isInteger = /^-?\d+$/.test(token);
    if (big === 'text') return `"${token}"`;
    if (big === 'bigint' && isInteger) return `{"$bigint":"${token}"}`;
    const fix = isInteger ? ', or give --big-integers text or --big-integers bigint' : '';
    const problem = `The number ${token.slice(0, 80)} is too large to be read exactly. Put it in quotes${fix}.`;
    throw new InputError(line + countLineBreaks(text, offset), problem);
  });
  if (exact !== text) value = JSON.parse(exact);
  return /\$|\\u0024/.test(exact) ? fromPortableJson(value) : value;
}

/** JSON on the command line. */
export function parseJsonArgument(name: string, text: string, big?: BigIntegers): unknown {
  try {
    return parseJson(text, 1, big);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const hint = error.message.includes('not JSON') ? ` Put it in single quotes for the shell: '{"to":"ann"}'.` : '';
    throw usage(`${name}: ${error.message.replace(/^line 1: /, '')}${hint}`);
  }
}

/** The reverse of {@link parseJson}. A large number gets an exponent, which marks it as no exact integer. */
export function stringifyJson(value: unknown): string {
  const json = JSON.stringify(toPortableJson(value));
  return replaceNumbers(json, (token) => (wouldRound(token) ? Number(token).toExponential() : token));
}

/** `JSON.parse` does not always say where. */
function explainSyntax(text: string, line: number, fallback: Error): InputError {
  const onError = (code: number, offset: number): never => {
    const cause = printParseErrorCode(code).replace(/\B[A-Z]/g, ' $&');
    const rest = text.slice(offset, offset + 30).split('\n')[0];
    const where = rest ? `at ${show(rest)}` : 'at its end';
    throw new InputError(line + countLineBreaks(text, offset), `This is not JSON: ${cause.toLowerCase()} ${where}.`);
  };
  try {
    visit(text, { onError }, { disallowComments: true });
  } catch (error) {
    if (error instanceof InputError) return error;
  }
  return new InputError(line, `This is not JSON: ${fallback.message}.`);
}
