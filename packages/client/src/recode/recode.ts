import { type ConnectionOptions, MillraceError } from '@millrace/core';
import type { RecodeOptions, RecodeReport } from './types.js';

/** Re-encrypts what is stored in Redis with the codec's current key, and reports which keys are still in use. */
export async function recode(_options: ConnectionOptions & RecodeOptions): Promise<RecodeReport> {
  throw new MillraceError('INVALID_OPTION', 'recode() is not built yet.');
}
