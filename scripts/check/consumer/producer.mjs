import { Client, defineTask } from 'millrace/client';

async function main() {
  const [redis, prefix] = process.argv.slice(2);
  const client = new Client({ redis, prefix });
  await client.enqueue(defineTask('greet'), { name: prefix, at: new Date(0) });
  await client.close();
}

main();
