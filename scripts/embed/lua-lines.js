/**
 * @typedef {object} Line
 * @property {string} file Where the line was written, relative to the source folder.
 * @property {number} number
 * @property {string} text The line as written.
 * @property {string} code The line with comments and the insides of strings blanked out.
 * @property {string} bare The line with only its comments removed.
 * @property {boolean} quoted Whether the line starts inside a long string, where even a blank line matters.
 */

const COMMENT_OR_STRING = /--\[(=*)\[[\s\S]*?\]\1\]|--.*|\[(=*)\[[\s\S]*?\]\2\]|(["'])(?:\\[\s\S]|(?!\3)[^\\\n])*\3/g;

/**
 * Splits Lua source into lines that know which of their parts are code.
 * @param {string} file
 * @param {string} written
 * @returns {Line[]}
 */
export function splitLines(file, written) {
  const source = written.replaceAll('\r\n', '\n');
  /** @param {(text: string) => string} onString */
  const withoutComments = (onString) =>
    source
      .replace(COMMENT_OR_STRING, (text) => (text.startsWith('--') ? text.replace(/.+/g, ' ') : onString(text)))
      .split('\n');
  const bare = withoutComments((text) => text);
  const code = withoutComments((text) => text.replace(/.+/g, '""').replaceAll('\n', '\0\n\0'));

  return source.split('\n').map((text, index) => {
    const masked = code[index] ?? '';
    const kept = bare[index] ?? '';
    return {
      file,
      number: index + 1,
      text,
      code: masked,
      bare: masked.endsWith('\0') ? kept : kept.trimEnd(),
      quoted: masked.startsWith('\0'),
    };
  });
}

/**
 * The variable names that some lines mention. Fields (`a.name`, `a:name`) are not variables; `a .. name` is one.
 * @param {Line[]} lines
 * @returns {string[]}
 */
export function namesIn(lines) {
  const code = lines.map((line) => line.code.replaceAll('..', ' ')).join('\n');
  return code.match(/(?<![\w.:])[A-Za-z_]\w*/g) ?? [];
}
