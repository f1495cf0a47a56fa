import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { usage } from '../invocation/exit.js';
import { countLineBreaks, InputError, peek } from './rows.js';

/** Gives the text of the next bytes, or without any the rest. `damaged` means that it stops where they went wrong. */
type Decoder = (bytes: Buffer | undefined) => { text: string; damaged: boolean };

/** By how a file starts, in hex. Without a byte-order mark, the zero bytes around an ASCII character tell. */
const SIGNATURES: [start: RegExp, encoding: string][] = [
  [/^efbbbf/, 'utf-8'],
  [/^(fffe0000|(?!00)..000000)/, 'utf-32le'],
  [/^(0000feff|000000(?!00))/, 'utf-32be'],
  [/^fffe/, 'utf-16le'],
  [/^feff/, 'utf-16be'],
  [/^(?!00)..00/, 'utf-16le'],
  [/^00(?!00)/, 'utf-16be'],
];

const CTRL_Z = '\x1a';

const NOT_TEXT: [start: RegExp, advice: string][] = [
  [/^(504b0304|d0cf11e0)/, 'This is a spreadsheet or a zip file. Save it as "CSV UTF-8".'],
  [/^1f8b/, 'This is a gzip file. Pipe it in: gzip -dc FILE | millrace enqueue --file -'],
];

/**
 * Text without a byte-order mark, whose lines end in `\n`. A code page is never guessed, because the same bytes are
 * other letters in each.
 */
export async function* decode(source: AsyncIterable<Buffer>, named: string | undefined): AsyncGenerator<string> {
  if (named !== undefined && !iconv.encodingExists(named)) {
    throw usage(`There is no encoding '${named}'. Give one such as utf-8, windows-1252, cp850 or shift_jis.`);
  }
  const { start, whole } = await peek(source, (taken) => Buffer.concat(taken).length >= 4);
  const signature = Buffer.concat(start).toString('hex', 0, 4);
  const advice = NOT_TEXT.find(([pattern]) => pattern.test(signature))?.[1];
  if (advice) throw new InputError(1, advice);
  const encoding = SIGNATURES.find(([pattern]) => pattern.test(signature))?.[1] ?? named ?? 'utf-8';
  const decoder = /^utf-?8$/i.test(encoding) ? utf8Decoder() : otherDecoder(encoding);

  let line = 1;
  let afterReturn = false;
  let isStart = true;
  let held = '';
  for await (const bytes of thenNothing(whole)) {
    const { text: raw, damaged } = decoder(bytes);
    let text = held + raw.replace(/\r\n?/g, '\n');
    // Old Windows programs end a file with Ctrl-Z, so one counts only if more follows.
    held = text.endsWith(CTRL_Z) ? CTRL_Z : '';
    if (held) text = text.slice(0, -1);
    if (afterReturn && raw.startsWith('\n')) text = text.slice(1);
    if (isStart) text = text.replace(/^\ufeff+/, '');
    if (raw) [afterReturn, isStart] = [raw.endsWith('\r'), false];

    const zero = text.indexOf('\0');
    if (zero >= 0) {
      throw new InputError(
        line + countLineBreaks(text, zero),
        'There is a zero byte. Remove it, or if the file is not UTF-8, give --encoding.',
      );
    }
    line += countLineBreaks(text);
    if (text) yield text;
    if (damaged) {
      const fix = 'Save the file as UTF-8, or name its code page, such as --encoding windows-1252.';
      throw new InputError(line, `This is not valid ${encoding.toUpperCase()}. ${fix}`);
    }
  }
}

async function* thenNothing<T>(source: AsyncIterable<T>): AsyncGenerator<T | undefined> {
  yield* source;
  yield undefined;
}

/** U+FFFD may be in a payload by right, so damage is told from the bytes. */
function utf8Decoder(): Decoder {
  let held = Buffer.alloc(0);
  return (next) => {
    const all = next ? Buffer.concat([held, next]) : held;
    // The last character may go on in the next piece. Its bytes after the first are 10xxxxxx.
    let end = all.length;
    if (next && (all[end - 1] ?? 0) >= 0x80) {
      do end--;
      while (end > 0 && all.length - end < 4 && ((all[end] as number) & 0xc0) === 0x80);
    }
    held = all.subarray(end);
    const bytes = all.subarray(0, end);
    if (isUtf8(bytes)) return { text: bytes.toString(), damaged: false };
    const again = Buffer.from(bytes.toString());
    const wrong = bytes.findIndex((byte, index) => byte !== again[index]);
    return { text: bytes.subarray(0, wrong).toString(), damaged: true };
  };
}

function otherDecoder(encoding: string): Decoder {
  const decoder = iconv.getDecoder(encoding as Parameters<typeof iconv.getDecoder>[0]);
  const isUtf16 = /^utf-?16/i.test(encoding);
  let length = 0;
  return (bytes) => {
    length += bytes?.length ?? 0;
    const text = (bytes ? decoder.write(bytes) : decoder.end()) ?? '';
    if (isUtf16) return { text, damaged: !bytes && length % 2 === 1 };
    const wrong = text.indexOf('\ufffd');
    return { text: wrong < 0 ? text : text.slice(0, wrong), damaged: wrong >= 0 };
  };
}
