import { createHash } from 'node:crypto';
import type { ErrorInfo } from '@millrace/core';

const MAX_PATTERN = 300;
const QUOTED = /(?<!\w)(?:'[^'\n]*'|"[^"\n]*"|`[^`\n]*`)/g;
const WORD = /[\p{L}\p{N}_][\p{L}\p{N}_.:@%+=-]*[\p{L}\p{N}_]|\p{N}/gu;
const STATUS_BEFORE = /\b(?:status|code|http|error)\W{1,3}$/i;

/** A message with `*` for what differs from one task to the next. A status such as `HTTP 503` tells errors apart. */
export function errorPattern(error: ErrorInfo | undefined): string {
  const [firstLine = ''] = String(error?.message ?? '').split('\n', 1);
  const unquoted = firstLine.replace(QUOTED, (text) => `${text[0]}*${text[0]}`).slice(0, MAX_PATTERN);
  return unquoted.replace(WORD, (word: string, at: number) => {
    const isStatus = /^\d{3}$/.test(word) && STATUS_BEFORE.test(unquoted.slice(0, at));
    return !isStatus && /[\d@]/.test(word) ? '*' : word;
  });
}

export function errorGroupId(error: ErrorInfo | undefined): string {
  const identity = `${error?.name ?? ''}\n${error?.code ?? ''}\n${errorPattern(error)}`;
  return createHash('sha256').update(identity).digest('hex').slice(0, 12);
}
