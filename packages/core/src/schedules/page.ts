import { checkInteger, checkKeys, invalid } from '../options/check.js';

/** Asks for one page of a list that is ordered by name. */
export interface NamePageOptions {
  limit?: number | undefined;
  cursor?: string | null | undefined;
}

export interface NamePage {
  limit: number;
  /** The last name of the page before, or `''`. */
  after: string;
}

export function checkNamePage(options: NamePageOptions): NamePage {
  const { limit = 100, cursor } = checkKeys('the list options', options, ['limit', 'cursor']);
  if (typeof (cursor ?? '') !== 'string') throw invalid('cursor', cursor, 'must be the cursor of the page before');
  return { limit: checkInteger('limit', limit, 1, 1000), after: cursor ?? '' };
}
