import { connect } from '@millrace/fixture';

/** For each type of key, the command that reads it whole and the one that writes that reply back. */
const COMMANDS: Record<string, [read: string[], write: string]> = {
  string: [['GET'], 'SET'],
  list: [['LRANGE', '0', '-1'], 'RPUSH'],
  set: [['SMEMBERS'], 'SADD'],
  hash: [['HGETALL'], 'HSET'],
  zset: [['ZRANGE', '0', '-1', 'WITHSCORES'], 'ZADD'],
};

/** A line of JSON for each key: a command, with each byte as a Latin-1 character. It depends on no version of Redis. */
export async function dumpKeys(url: string): Promise<string> {
  const redis = connect(url);
  const lines: string[][] = [];
  for (const key of (await redis.keys('*')).sort()) {
    const [[read, ...args], write] = COMMANDS[await redis.type(key)] as [[string], string];
    // Through a script, whose replies are flat lists whatever the protocol.
    const reply = await redis.callBuffer('EVAL', 'return redis.call(unpack(ARGV))', 0, read, key, ...args);
    const values = [reply as Buffer[]].flat().map((value) => value.toString('latin1'));
    lines.push([write, key, ...(write === 'ZADD' ? values.reverse() : values)]);
    const ttl = await redis.pttl(key);
    if (ttl > 0) lines.push(['PEXPIRE', key, `${ttl}`]);
  }
  return lines.map((line) => `${JSON.stringify(line)}\n`).join('');
}

export async function loadKeys(url: string, dump: string): Promise<void> {
  const redis = connect(url);
  for (const line of dump.trim().split('\n')) {
    const [command, ...args] = JSON.parse(line) as [string, ...string[]];
    await redis.call(command, ...args.map((text) => Buffer.from(text, 'latin1')));
  }
}
