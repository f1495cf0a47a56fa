import { Client, defineTask } from 'millrace/client';
import { Server } from 'millrace/server';

const greet = defineTask<{ name: string }, string>('greet');

export async function use(client = new Client({}), server = new Server({})): Promise<void> {
  await client.enqueue(greet, { name: 'Ada' });
  // @ts-expect-error: a payload of the wrong type must not compile.
  await client.enqueue(greet, { name: 1 });

  server.handle(greet, async ({ name }) => name.toUpperCase());
  // @ts-expect-error: nor must a handler that reads a field the payload lacks.
  server.handle(greet, async ({ age }) => String(age));
}
