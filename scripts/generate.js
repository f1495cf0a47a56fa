// Embeds Lua scripts and worker threads as `*.generated.ts` modules.
import { embed } from './embed/embed.js';

for (const problem of await embed()) {
  console.error(problem);
  process.exitCode = 1;
}
