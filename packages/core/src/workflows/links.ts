/** What a record's options say about the task's place in a workflow or under a parent. */
export interface StoredLinks {
  flow?: string;
  parent?: string;
}

/** The links that `TaskInfo` shows. */
export interface TaskLinks {
  workflow?: { id: string };
}

export function readLinks(options: StoredLinks, _details: ReadonlyMap<string, Buffer>): TaskLinks {
  return options.flow ? { workflow: { id: options.flow } } : {};
}
