import { Command, CommanderError } from 'commander';
import { Context, type Io } from './invocation/context.js';
import { EXIT, reportFailure } from './invocation/exit.js';
import { duration, examples, readEnvironment, setting } from './invocation/flags.js';
import { version } from './location.js';

type Loader = () => Promise<{ define(command: Command, context: Context): void }>;

/** A command's code is loaded only when it is named, which keeps `millrace --help` quick. */
const COMMANDS: Record<string, [name: string, summary: string, load: Loader][]> = {
  'Run:': [
    ['worker', 'Run a worker from a TypeScript or JavaScript file', () => import('./worker/command.js')],
    ['dev', 'Start a local Redis, a worker and the dashboard', () => import('./dev/command.js')],
    ['dashboard', 'Serve the web dashboard and its REST API', () => import('./dashboard/command.js')],
    ['enqueue', 'Enqueue a task, or a JSON, JSON Lines or CSV file', () => import('./enqueue/command.js')],
  ],
  'Look and mend:': [
    ['stats', 'Count the tasks in every queue', () => import('./queues/stats.js')],
    ['queues', 'Show, pause, limit and delete queues and their keys', () => import('./queues/command.js')],
    ['tasks', 'Find, show and change tasks', () => import('./tasks/command.js')],
    ['dead', 'See why tasks died; retry, export or delete them', () => import('./tasks/dead.js')],
    ['schedules', 'Show and change schedules', () => import('./schedules/command.js')],
    ['groups', 'Show and flush the groups that are collecting', () => import('./queues/groups.js')],
    ['workflows', 'Show, cancel and delete workflows', () => import('./workflows/command.js')],
    ['servers', 'Show the live servers and what they are running', () => import('./system/servers.js')],
    ['events', 'Follow tasks as they change', () => import('./system/events.js')],
  ],
  'Maintain:': [
    ['doctor', 'Check Redis, and look for work that nobody will do', () => import('./system/doctor.js')],
    ['archive', 'List, search, restore and purge archived tasks', () => import('./archive/command.js')],
    ['reencrypt', 'Re-encrypt stored tasks, and report the keys in use', () => import('./archive/reencrypt.js')],
  ],
};

/** Runs one command line to its exit code. Never throws. */
export async function execute(args: readonly string[], io: Io): Promise<number> {
  const context = new Context(args, io);
  try {
    const program = await buildProgram(context);
    await program.parseAsync(args.length > 0 ? args : ['--help'], { from: 'user' });
    await context.terminal.flush();
    return context.exitCode;
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
    return reportFailure(error, context.terminal, io.signal);
  } finally {
    await context.close();
  }
}

async function buildProgram(context: Context): Promise<Command> {
  const { io, args } = context;
  const program = new Command('millrace')
    .description('A distributed task queue on Redis.')
    .exitOverride()
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(text),
      outputError: (text) => context.terminal.error('INVALID_OPTION', text.replace(/^error: /, '').trimEnd()),
    })
    .configureHelp({ showGlobalOptions: true })
    .addOption(setting('--redis <url>', "Redis's URL, or ioredis options as JSON. Default: REDIS_URL, then localhost"))
    .addOption(setting('--prefix <prefix>', 'What every key starts with. Default: millrace'))
    .addOption(setting('--redis-timeout <duration>', 'How long a call may take. Default: 5s', duration))
    .addOption(setting('--keys-file <path>', 'A ring of encryption keys. Default: the ring in MILLRACE_KEYS'))
    .addOption(setting('--config <module>', "A file whose exported 'options' give the connection and the codec"))
    .option('--json', 'Print JSON, for scripts')
    .version(version(), '-V, --version', 'Print the version')
    .helpOption('-h, --help', 'Show help, with examples')
    .helpCommand(false)
    .hook('preAction', (root, action) => {
      for (const command of [root, action]) readEnvironment(command, io.env);
      context.configure(root.opts());
    });
  examples(program, [
    'worker src/worker.ts --concurrency 50',
    `enqueue email:send '{"to":"ann@example.com"}' --delay 5m`,
    'stats --watch',
    'dead errors',
    'dead --help',
  ]);

  for (const [heading, commands] of Object.entries(COMMANDS)) {
    for (const [name, summary, load] of commands) {
      const command = program.command(name).summary(summary).description(summary).helpGroup(heading);
      if (args.includes(name)) (await load()).define(command, context);
    }
  }
  // `millrace help tasks` means `millrace tasks --help`.
  program.command('help [command...]', { hidden: true }).action(async (names: string[]) => {
    context.exitCode = await execute([...names, '--help'], io);
  });
  return program;
}
