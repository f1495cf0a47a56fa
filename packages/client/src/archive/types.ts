import type { ConnectionOptions, Duration, Instant, Metadata, TaskInfo } from '@millrace/core';
import type { ArchivedState, ArchiveStore } from '@millrace/core/internal';

/** Only `restore` and `release` connect to Redis. */
export interface ArchiveReaderOptions extends ConnectionOptions {
  /** The folder or store that the servers archive to. */
  store: string | ArchiveStore;
}

/** A task must meet every condition that is given. */
export interface ArchiveFilter {
  queue?: string;
  state?: ArchivedState;
  /** A type, or a pattern with `*`. */
  type?: string;
  id?: string;
  /** Finished at or after this time. */
  since?: Instant;
  /** Finished before this time. */
  until?: Instant;
  metadata?: Metadata;
  /** Text in the id, type, metadata, last error, payload or result, in any case. Encrypted values need their key. */
  text?: string;
}

export interface ArchivedTask extends TaskInfo {
  state: ArchivedState;
  finishedAt: Date;
  archivedAt: Date;
  /** The name of its file in the store. */
  file: string;
}

/** A file that was passed over because it is damaged, or comes from a later release. */
export interface SkippedFile {
  file: string;
  code: string;
  message: string;
}

export interface ArchiveListOptions extends ArchiveFilter {
  /** Default 50, and at most 1,000. */
  limit?: number;
  cursor?: string | null;
}

export interface ArchivePage {
  /** The last to finish comes first. */
  tasks: ArchivedTask[];
  /** `null` on the last page. */
  cursor: string | null;
  skipped: SkippedFile[];
}

export interface RestoreOptions {
  /** Runs the tasks again. Without it they come back in the state they ended in. */
  run?: boolean;
  /** How long a completed or cancelled task then stays in Redis. Default 1 day. */
  retention?: Duration;
  /** Stops after the current batch. */
  signal?: AbortSignal;
  onProgress?: (report: RestoreReport) => void;
}

export interface RestoreReport {
  restored: number;
  /** Left out, because Redis has a task with that id. */
  existing: number;
  skipped: SkippedFile[];
}

export interface PurgeOptions {
  /** Removes tasks that finished longer ago than this. */
  olderThan: Duration;
  queue?: string;
  state?: ArchivedState;
  /** Only counts. */
  dryRun?: boolean;
}

export interface PurgeReport {
  tasks: number;
  /** Removed, or rewritten without their older tasks. */
  files: number;
  skipped: SkippedFile[];
}
