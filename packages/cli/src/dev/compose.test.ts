// No test needs a Docker engine. These run each service's command with its variables, on loopback.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { readDuration } from '@millrace/core/internal';
import { freePort, startRedis, until } from '@millrace/fixture';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { setUp } from '../cli.fixture.js';

const fromRoot = (path: string): string => fileURLToPath(new URL(`../../../../${path}`, import.meta.url));
const { services } = parse(readFileSync(fromRoot('docker-compose.yml'), 'utf8'), { merge: true });

test('two workers get time to drain, and nothing is published beyond loopback', () => {
  const { worker, redis, dashboard } = services;
  expect(worker.deploy.replicas).toBe(2);
  expect(readDuration(worker.stop_grace_period)).toBeGreaterThan(
    readDuration(worker.environment.MILLRACE_SHUTDOWN_TIMEOUT),
  );
  for (const port of [...redis.ports, ...dashboard.ports]) expect(port).toMatch(/^127\.0\.0\.1:/);
});

test("the services' commands, variables and health checks work together", async () => {
  const [, ...flags] = services.redis.command;
  const config = Object.fromEntries(
    flags.flatMap((flag: string, index: number) => (index % 2 ? [] : [[flag.slice(2), flags[index + 1]]])),
  );
  const redis = await startRedis({ config });
  const { start, run, json } = setUp({ redis: redis.url });
  const example = /^COPY (\S+worker\.ts)/m.exec(readFileSync(fromRoot('Dockerfile'), 'utf8'))?.[1] as string;

  for (const { command, environment, healthcheck } of [services.worker, services.dashboard]) {
    const check = new URL(/fetch\('(.+?)'\)/.exec(healthcheck.test.at(-1))?.[1] as string);
    const port = String(await freePort());
    const local: Record<string, string> = {
      'redis://redis:6379': redis.url,
      '0.0.0.0': '127.0.0.1',
      [check.port]: port,
    };
    const env = Object.fromEntries(
      Object.entries<string>(environment).map(([name, value]) => [name, local[value] ?? value]),
    );
    const help = (await run([command[0], '--help'])).out;
    for (const name of Object.keys(env)) expect(help).toContain(`[${name}]`);

    const args = command.map((word: string) => (word === 'worker.ts' ? fromRoot(example) : word));
    const { outcome } = start(args, { env });
    await until(async () => outcome.err || (await fetch(`http://127.0.0.1:${port}${check.pathname}`)).ok);
    expect(outcome.err).toBe('');
  }
  expect(await json('enqueue email:send {"to":"bob@example.com"} --wait 20s')).toEqual({
    result: 'Sent to bob@example.com',
  });
  expect((await run('doctor')).out).toMatch(/ok +eviction.*ok +persistence/s);
});
