// The worker that docker-compose.yml runs. Put your own tasks in its place.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineTask, NonRetryableError, type Server, type ServerOptions } from 'millrace/server';

export const sendEmail = defineTask<{ to: string }, string>('email:send', { retention: '1h' });

export const options: ServerOptions = {
  // Something to see in the dashboard. However many workers run, each tick makes one task.
  schedules: { newsletter: { every: '5s', task: sendEmail.with({ to: 'ann@example.com' }) } },
};

export default function (server: Server): void {
  server.handle(sendEmail, async ({ to }, ctx) => {
    if (!to?.includes('@')) throw new NonRetryableError(`Not an address: ${to}`);
    await sleep(200, undefined, { signal: ctx.signal });
    return `Sent to ${to}`;
  });
}
