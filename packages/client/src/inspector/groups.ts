import { flushGroup, type GroupPage, listGroups } from '../groups/groups.js';
import { pageAcrossParts } from './paging.js';
import { mapInTurn, type Scope } from './scope.js';
import type { PageOptions } from './task-types.js';

export async function listGroupsIn(scope: Scope, queue: string, options: PageOptions): Promise<GroupPage> {
  const [groups, cursor] = await pageAcrossParts(scope, queue, options, /^/, async (part, limit, cursor) => {
    const page = await listGroups(scope.broker, part, { limit, cursor });
    return [page.groups, page.cursor];
  });
  return { groups, cursor };
}

export async function flushGroupIn(scope: Scope, queue: string, type: string, group: string): Promise<boolean> {
  const flushed = await mapInTurn(await scope.parts(queue), (part) => flushGroup(scope.broker, part, type, group));
  return flushed.includes(true);
}
