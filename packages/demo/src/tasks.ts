// What the producer and the workers share: definitions, and no handlers.
import { extname } from 'node:path';
import { defineTask } from 'millrace/client';

export const QUEUES = { hash: 6, compress: 3, reports: 1 };

export interface Sizes {
  bytes: number;
  compressed: number;
}

export interface Report extends Sizes {
  extension: string;
  files: number;
}

export const hashFile = defineTask<{ path: string }, string>('file:hash', {
  queue: 'hash',
  maxRetries: 1,
  backoff: '500ms',
  retention: '10m',
});

export const compressFile = defineTask<{ path: string }, Sizes>('file:compress', {
  queue: 'compress',
  maxRetries: 1,
  retention: '10m',
});

/** Never runs by itself: the notes for one extension are batched into a `report`. */
export const noteSizes = defineTask<Sizes & { path: string }>('file:note', {
  queue: 'reports',
  group: ({ path }) => (/^\.\w{1,12}$/.test(extname(path)) ? extname(path).toLowerCase() : 'other'),
});

export const report = defineTask<Report, Report>('report', { queue: 'reports', retention: '10m' });

export const checkLoad = defineTask<undefined, number>('load:check', { queue: 'reports', retention: '10m' });
