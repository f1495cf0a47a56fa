// Embeds Lua scripts, worker threads and the dashboard's page as `*.generated.ts` modules.
import { embed } from './embed/embed.js';

for (const problem of await embed()) {
  console.error(problem);
  process.exitCode = 1;
}
