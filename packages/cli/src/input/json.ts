import { type BigIntegers, parseJson } from './json-value.js';
import { InputError, MAX_ROW_SIZE, type Row } from './rows.js';

function rowOf(text: string, line: number, big: BigIntegers): Row {
  return { line, size: text.length, read: () => parseJson(text, line, big) };
}

function checkSize(text: string, line: number): void {
  if (text.length > MAX_ROW_SIZE) throw new InputError(line, 'This row goes on for over 64 MiB. Is its end missing?');
}

/** One value a line. */
export async function* readJsonLines(source: AsyncIterable<string>, big: BigIntegers): AsyncGenerator<Row[]> {
  let line = 0;
  let rest = '';
  // Trimming also takes the byte-order marks of files that were joined.
  const rows = (texts: string[]): Row[] =>
    texts.map((text) => rowOf(text.trim(), ++line, big)).filter(({ size }) => size > 0);
  for await (const piece of source) {
    const texts = piece.split('\n');
    texts[0] = rest + texts[0];
    rest = texts.pop() as string;
    yield rows(texts);
    checkSize(rest, line + 1);
  }
  yield rows([rest]);
}

/** The items of one array, or objects that follow each other, as `jq` prints them. Only one is in memory at a time. */
export async function* readJson(source: AsyncIterable<string>, big: BigIntegers): AsyncGenerator<Row[]> {
  const splitter = new Splitter(big);
  for await (const piece of source) {
    const rows: Row[] = [];
    try {
      splitter.write(piece, rows);
    } finally {
      // A bad row comes before whatever it has led the splitter into.
      yield rows;
    }
  }
  splitter.end();
}

/** Finds where values end, by their quotes and brackets. What is inside them is left to `JSON.parse`. */
class Splitter {
  readonly #big: BigIntegers;
  #expecting: 'start' | 'object' | 'first item' | 'item' | 'comma' | 'end' = 'start';
  #line = 1;
  /** The value that has begun, with its text from earlier pieces. */
  #value: { line: number; text: string; depth: number; inString: boolean; escaped: boolean } | undefined;

  constructor(big: BigIntegers) {
    this.#big = big;
  }

  write(piece: string, rows: Row[]): void {
    let start = 0;
    for (let at = 0; at < piece.length; at++) {
      const character = piece[at] as string;
      if (!this.#value && this.#beginsValue(character)) {
        this.#value = { line: this.#line, text: '', depth: 0, inString: false, escaped: false };
        start = at;
      }
      const ending = this.#value && this.#endsValue(character);
      if (this.#value && ending) {
        const text = this.#value.text + piece.slice(start, ending === 'with' ? at + 1 : at);
        rows.push(rowOf(text, this.#value.line, this.#big));
        this.#value = undefined;
        if (ending === 'before') this.#beginsValue(character);
      }
      if (character === '\n') this.#line++;
    }
    if (!this.#value) return;
    this.#value.text += piece.slice(start);
    checkSize(this.#value.text, this.#value.line);
  }

  end(): void {
    if (this.#value) parseJson(this.#value.text, this.#value.line, this.#big);
    if (!this.#value && ['start', 'object', 'end'].includes(this.#expecting)) return;
    throw new InputError(this.#line, "The file ends before its array's closing ']'. Was it cut short?");
  }

  #endsValue(character: string): 'with' | 'before' | undefined {
    const value = this.#value;
    if (!value) return undefined;
    if (value.inString) {
      // No string spans lines, and ending here keeps the error at the missing quote.
      if (character === '\n') return 'with';
      if (!value.escaped && character === '"') value.inString = false;
      value.escaped = !value.escaped && character === '\\';
      return !value.inString && value.depth === 0 ? 'with' : undefined;
    }
    if (value.depth === 0 && /[\s,\]]/.test(character)) return 'before';
    if (character === '"') value.inString = true;
    else if (character === '{' || character === '[') value.depth++;
    else if ((character === '}' || character === ']') && --value.depth <= 0) return 'with';
    return undefined;
  }

  /** Follows what stands between values. */
  #beginsValue(character: string): boolean {
    if (/\s/.test(character)) return false;
    const expecting = this.#expecting;
    const next = (state: typeof expecting, begins: boolean): boolean => {
      this.#expecting = state;
      return begins;
    };
    if (expecting === 'start' && character === '[') return next('first item', false);
    if ((expecting === 'start' || expecting === 'object') && character === '{') return next('object', true);
    if ((expecting === 'first item' || expecting === 'comma') && character === ']') return next('end', false);
    if (expecting === 'comma' && character === ',') return next('item', false);
    if ((expecting === 'first item' || expecting === 'item') && !',]'.includes(character)) return next('comma', true);
    const wanted = {
      start: 'an array or an object',
      object: 'another object (to put commas between them, put [ ] around them)',
      'first item': 'a value',
      item: 'a value after the comma',
      comma: "',' or ']'",
      end: 'nothing after the array (for one array a line, give --format jsonl)',
    };
    throw new InputError(this.#line, `This is not JSON: found '${character}', and expected ${wanted[expecting]}.`);
  }
}
