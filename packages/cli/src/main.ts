#!/usr/bin/env node
import { run } from './index.js';

const flush = (stream: NodeJS.WriteStream): Promise<unknown> => new Promise((resolve) => stream.write('', resolve));

// A user's module may hold sockets or timers, so the process is ended and not left to run dry.
void run(process.argv.slice(2)).then(async (code) => {
  await Promise.all([flush(process.stdout), flush(process.stderr)]);
  process.exit(code);
});
