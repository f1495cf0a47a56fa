import { namesIn } from './lua-lines.js';

/** @typedef {import('./lua-lines.js').Line} Line */
/** @typedef {{ name: string | undefined, lines: Line[] }} Block A top-level statement; named if it may be dropped. */

const DEFERRED = /^\s*--@deferred\s*$/;

/**
 * Drops the top-level functions and constants that a script never reaches. Redis runs the whole script body on each
 * call, so every unused closure or table would be built again every time. For the same reason, what is reached only
 * from the function that has a `--@deferred` line is moved to that line, and is built only when the function is called.
 *
 * Reach is judged by name, without scopes: a parameter named like a function keeps that function, which is safe.
 * @param {Line[]} lines
 * @returns {Line[]}
 */
export function shake(lines) {
  const always = { reached: new Set(), lines: /** @type {Line[]} */ ([]) };
  const deferred = { reached: new Set(), lines: /** @type {Line[]} */ ([]) };
  // A local is visible only below its declaration, so one pass from the bottom finds everything.
  for (const block of splitBlocks(lines).reverse()) {
    const home = [always, deferred].find(({ reached }) => block.name === undefined || reached.has(block.name));
    if (!home) continue;
    const { reached } = block.lines.some(({ text }) => DEFERRED.test(text)) ? deferred : home;
    for (const name of namesIn(block.lines)) reached.add(name);
    home.lines.unshift(...block.lines);
  }
  return always.lines.flatMap((line) => (DEFERRED.test(line.text) ? deferred.lines : [line]));
}

/**
 * Cuts at each line of code that starts in column 0 and does not close or continue the statement above it.
 * @param {Line[]} lines
 * @returns {Block[]}
 */
export function splitBlocks(lines) {
  /** @type {Line[][]} */
  const groups = [];
  let depth = 0;
  for (const line of lines) {
    const current = groups.at(-1);
    const starts = depth <= 0 && /^(?!and\b|or\b)[A-Za-z_]/.test(line.code);
    if (current && !starts && current[0]?.file === line.file) current.push(line);
    else groups.push([line]);
    depth += line.code.match(/\b(?:function|if|do|repeat)\b|[({]/g)?.length ?? 0;
    depth -= line.code.match(/\b(?:end|until)\b|[)}]/g)?.length ?? 0;
  }
  return groups.map((group) => ({ name: droppableName(group), lines: group }));
}

/**
 * @param {Line[]} lines
 * @returns {string | undefined}
 */
function droppableName(lines) {
  const code = lines.map((line) => line.code).join('\n');
  const declared = /^local function (\w+)/.exec(code);
  if (declared) return declared[1];
  // A value computed by a call (`f(x)`, `f{...}`, `f'x'`) stays: the call may have an effect.
  return /\(|\w\s*["{]/.test(code) ? undefined : /^local (\w+)\s*(?:=|$)/.exec(code)?.[1];
}
