import { Client, chord, defineTask } from 'millrace/client';

const [redis, prefix, timeout] = process.argv.slice(2) as [string, string, string];
const echo = defineTask<string, string>('echo');
const steps = Array.from({ length: 2500 }, (_, index) =>
  echo.with(`${index}`, { queue: index % 2 ? 'away' : 'default' }),
);
const client = new Client({ redis, prefix, timeout: Number(timeout) });
await client.submit(chord(steps, defineTask('join').with('end')), { id: 'w' });
