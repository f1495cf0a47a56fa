export type { ArchivedState, ArchiveSink, ArchiveStore } from '@millrace/core/internal';
export { recode } from '../recode/recode.js';
export type { RecodeOptions, RecodeReport } from '../recode/types.js';
export { Archive, readArchiveFile } from './archive.js';
export type {
  ArchivedTask,
  ArchiveFilter,
  ArchiveListOptions,
  ArchivePage,
  ArchiveReaderOptions,
  PurgeOptions,
  PurgeReport,
  RestoreOptions,
  RestoreReport,
  SkippedFile,
} from './types.js';
