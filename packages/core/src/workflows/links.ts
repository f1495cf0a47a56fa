import type { TaskRef } from '../tasks/options.js';
import type { WorkflowRef } from './info.js';

/** A step's place. `run` names the workflow's keys, and is also its id unless the producer chose one. */
export interface StoredStep {
  queue: string;
  run: string;
  step: number;
  id?: string;
}

/** What a record's options say about the task's place in a workflow or under a parent. */
export interface StoredLinks {
  flow?: StoredStep;
  /** The id of the task that spawned this one. It is in `flow.queue`. */
  parent?: string;
}

/** The detail `spawn:<name>` of a parent. */
export interface StoredSpawn {
  queue: string;
  run: string;
  total: number;
  /** The first few. */
  tasks: TaskRef[];
}

/** The links that `TaskInfo` shows. */
export interface TaskLinks {
  /** The workflow of which it is a step. */
  workflow?: WorkflowRef & { step: number };
  /** The task whose handler spawned it. */
  parent?: TaskRef;
  /** What its handler has spawned, up to 100 tasks for each call. Not in lists. */
  children?: TaskRef[];
  /** For each call of `ctx.spawn`, the workflow that has all of its children. Not in lists. */
  spawned?: (WorkflowRef & { name: string; total: number })[];
  /** Not in lists. */
  dependsOn?: TaskRef[];
}

export function workflowOf({ flow }: StoredLinks): TaskLinks['workflow'] {
  return flow && { queue: flow.queue, id: flow.id ?? flow.run, step: flow.step };
}

export function readLinks({ flow, parent }: StoredLinks, details: ReadonlyMap<string, Buffer>): TaskLinks {
  const links: TaskLinks = {};
  if (flow) links.workflow = workflowOf({ flow });
  if (flow && parent) links.parent = { queue: flow.queue, id: parent };
  const dependsOn = parse<TaskRef[]>(details.get('dependsOn'));
  if (dependsOn) links.dependsOn = dependsOn;
  const spawns = [...details]
    .filter(([field]) => field.startsWith('spawn:'))
    .flatMap(([field, bytes]) => {
      const spawn = parse<StoredSpawn>(bytes);
      return spawn ? [{ ...spawn, name: field.slice('spawn:'.length) }] : [];
    })
    .sort((a, b) => (a.run < b.run ? -1 : 1));
  if (spawns.length > 0) {
    links.children = spawns.flatMap(({ tasks }) => tasks);
    links.spawned = spawns.map(({ name, queue, run, total }) => ({ name, queue, id: run, total }));
  }
  return links;
}

function parse<T>(bytes: Buffer | undefined): T | undefined {
  try {
    return bytes && JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}
