import { connect, keysUnder } from '@millrace/fixture';

const INDEXES = /\}:(scheduled|retry|waiting|aggregating|completed|dead|cancelled|keyed:\w+)$/;

/** What is wrong with the keys under a prefix: a task in no state or in two, a state without a task, stray details. */
export async function findOrphans(prefix: string): Promise<string[]> {
  const keys = await keysUnder(prefix);
  const places = new Map<string, number>();
  const redis = await connect();
  const baseOf = (key: string): string => key.slice(0, key.indexOf('}:') + 2);
  const count = (key: string, ids: readonly string[], change = 1): void => {
    for (const id of ids)
      places.set(`${baseOf(key)}task:${id}`, (places.get(`${baseOf(key)}task:${id}`) ?? 0) + change);
  };
  for (const key of keys) {
    const name = key.slice(baseOf(key).length - 2);
    if (/^\}:(task|details):/.test(name)) continue;
    if (INDEXES.test(name)) count(key, await redis.zrange(key, '0', '-1'));
    else if (name.startsWith('}:pending:')) count(key, await redis.lrange(key, 0, -1));
    else if (name.startsWith('}:stale:')) {
      for (const [id, stale] of Object.entries(await redis.hgetall(key))) count(key, [id], -Number.parseInt(stale, 10));
    } else if (name === '}:leases') {
      for (const lease of await redis.hvals(key)) count(key, lease.replace(/\t.*/g, '').split('\n').slice(1));
    }
  }
  redis.disconnect();

  const stored = new Set(keys);
  const isTask = (key: string): boolean => key.startsWith('task:', baseOf(key).length);
  const isDetails = (key: string): boolean => key.startsWith('details:', baseOf(key).length);
  return [
    ...keys
      .filter((key) => isTask(key) && places.get(key) !== 1)
      .map((key) => `${key} is in ${places.get(key) ?? 0} states`),
    ...keys.filter((key) => isDetails(key) && !stored.has(key.replace('}:details:', '}:task:'))),
    ...[...places].filter(([key, times]) => times !== 0 && !stored.has(key)).map(([key]) => `${key} is missing`),
  ];
}
