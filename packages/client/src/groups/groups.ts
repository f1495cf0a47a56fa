import type { ErrorInfo } from '@millrace/core';
import {
  type Broker,
  checkNamePage,
  checkQueueOrPartition,
  checkText,
  checkType,
  GroupStorage,
  isAggregated,
  type NamePageOptions,
} from '@millrace/core/internal';

/** Tasks of one type and group that wait to become a batch. */
export interface GroupInfo {
  queue: string;
  type: string;
  group: string;
  /** How many members it has. */
  size: number;
  /** When its first and its last member joined. */
  oldestAt: Date;
  newestAt: Date;
  /** When a server will next try to make a batch of it. Absent until one that aggregates its type has looked. */
  dueAt?: Date;
  /** How often in a row its aggregate function has failed, and the last error. */
  failures: number;
  error?: ErrorInfo;
}

export interface GroupPage {
  /** In the order of their types, then of their names. */
  groups: GroupInfo[];
  /** Pass it back for the next page. Null on the last. */
  cursor: string | null;
}

/** A type that has groups waiting in a queue. */
export interface GroupTypeInfo {
  queue: string;
  type: string;
  /** How many groups. */
  groups: number;
  /** False if no live server both serves the queue and aggregates the type: its groups wait until one does. */
  aggregated: boolean;
}

/** `queue` is a whole queue, or one partition, in all of these. */
export async function listGroups(broker: Broker, queue: string, options: NamePageOptions = {}): Promise<GroupPage> {
  const page = await new GroupStorage(broker.connection).list(checkQueueOrPartition(queue), checkNamePage(options));
  const groups = page.groups.map(({ type, group, size, oldestAt, newestAt, dueAt, failures = 0, error }) => ({
    ...{ queue, type, group, size, oldestAt: new Date(oldestAt), newestAt: new Date(newestAt), failures },
    ...(dueAt !== undefined && { dueAt: new Date(dueAt) }),
    ...(error && { error }),
  }));
  return { groups, cursor: page.cursor };
}

export async function listGroupTypes(broker: Broker, queue: string): Promise<GroupTypeInfo[]> {
  const types = await new GroupStorage(broker.connection).types(checkQueueOrPartition(queue));
  const servers = types.length > 0 ? await broker.servers.list() : [];
  return types.map(({ type, groups }) => ({ queue, type, groups, aggregated: isAggregated(servers, queue, type) }));
}

/** Makes a group's next batch due now, whatever its grace period or backoff. False if there is no such group. */
export async function flushGroup(broker: Broker, queue: string, type: string, group: string): Promise<boolean> {
  const storage = new GroupStorage(broker.connection);
  return storage.flush(checkQueueOrPartition(queue), checkType(type), checkText('group', group));
}
