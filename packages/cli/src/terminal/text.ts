/** Control characters, line separators, and the marks that reorder the text around them. */
const UNSAFE = /[\p{Cc}\p{Cs}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
const SHORT: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

function spell(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** On one line, with everything that a terminal would act on spelled out. */
export function clean(text: string): string {
  return text.replace(UNSAFE, (character) => SHORT[character] ?? spell(character));
}

/** The same JSON value. `JSON.stringify` leaves DEL, the C1 controls and direction marks as they are. */
export function cleanJson(json: string): string {
  return json.replace(UNSAFE, (character) => (character === '\n' ? character : spell(character)));
}

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 };
export type Style = keyof typeof STYLES;

/** Text keeps its style apart until it is printed, so the only control codes that get out are these. */
export type Span = string | { text: string; style: Style | undefined };
export type Line = Span | Span[];

export function styled(style: Style | undefined, text: string): Span {
  return { text, style };
}

export function textOf(span: Span): string {
  return typeof span === 'string' ? span : span.text;
}

export function render(line: Line, colour: boolean): string {
  const spans = [line].flat().map((span) => {
    const text = clean(textOf(span));
    return colour && typeof span !== 'string' && span.style ? `\x1b[${STYLES[span.style]}m${text}\x1b[0m` : text;
  });
  return spans.join('').trimEnd();
}
