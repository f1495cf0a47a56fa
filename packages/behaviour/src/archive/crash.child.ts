import { writeFileSync } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { sharedRedis } from '@millrace/fixture';
import { Server } from 'millrace/server';

const [prefix, folder, moment] = process.argv.slice(2) as [string, string, 'before' | 'after'];

/** Stops for good, just before or just after the copy is written. */
async function write(name: string, bytes: Buffer): Promise<void> {
  if (moment === 'after') {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  process.kill(process.pid, 'SIGKILL');
}

const archive = { store: { write }, dead: { after: 0 }, timeout: 1000 };
await new Server({ redis: sharedRedis(), prefix, logger: false, archive }).run();
