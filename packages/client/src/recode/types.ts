export interface RecodeOptions {
  /** Only this queue, without the schedules. Default: everything. */
  queue?: string;
  /** Only counts the keys in use. That decrypts nothing. */
  dryRun?: boolean;
  /** Stops after the current batch, and rejects. What has been rewritten stays so. */
  signal?: AbortSignal;
  onProgress?: (report: RecodeReport) => void;
}

/** Counts stored values: each payload, result, progress and step result is one. */
export interface RecodeReport {
  scanned: number;
  rewritten: number;
  /** How many values need each key, after the run. */
  keys: Record<string, number>;
  /** How many need no key. */
  plain: number;
  /** Messages on their way between queues or steps. They may need any key, and are gone once a server has run. */
  inTransit: number;
  /** Left as they were, because they could not be read or kept changing. They still count in `keys`. */
  failed: number;
  /** The first 20 of those. `id` is that of a task, a schedule or a workflow, or the name of an archive file. */
  errors: { queue?: string; id: string; code: string; message: string }[];
}
