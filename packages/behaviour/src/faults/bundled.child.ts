import { Client } from 'millrace/client';
import { Server } from 'millrace/server';

const connection = JSON.parse(process.argv[2] as string);
const [client, warnings] = [new Client(connection), [] as string[]];
const server = new Server({ ...connection, logger: false }).on('warning', ({ code }) => warnings.push(code));
server.handle('double', async (n: number) => n * 2);

// Without a top-level await, so that it can be bundled as CommonJS.
void server.start().then(async () => {
  const result = await client.call('double', 21, { delay: 10 });
  await Promise.all([server.stop(), client.close()]);
  process.send?.({ result, warnings }, () => process.disconnect());
});
