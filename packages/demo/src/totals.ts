import type { Inspector } from 'millrace/client';
import { say, showTable } from './screen.js';
import { checkLoad, type Report, report } from './tasks.js';

const EXTENSIONS_SHOWN = 8;

/** Everything here is read back from Redis. */
export async function showTotals(inspector: Inspector): Promise<void> {
  const batches = await readReports(inspector);
  const byExtension = new Map<string, Report>();
  for (const batch of batches) byExtension.set(batch.extension, add(batch, byExtension.get(batch.extension)));
  const reports = [...byExtension.values()].sort((a, b) => b.bytes - a.bytes);
  const total = reports.reduce(add, { extension: 'all', files: 0, bytes: 0, compressed: 0 });
  say();
  say(`The report, from ${batches.length} batches:`);
  showTable([
    ['extension', 'files', 'bytes', 'compressed'],
    ...[...reports.slice(0, EXTENSIONS_SHOWN), total].map((row) => [
      row.extension,
      row.files,
      row.bytes,
      row.compressed,
    ]),
  ]);

  say();
  say('Totals from Redis:');
  showTable([
    ['queue', 'completed', 'failed attempts', 'dead', 'pending'],
    ...(await inspector.overview()).map((stats) => [
      stats.queue,
      stats.completed,
      stats.totals.failed,
      stats.dead,
      stats.pending,
    ]),
  ]);
  say(`  Ticks of the schedule: ${await inspector.count('reports', 'completed', { type: checkLoad.type })}`);
}

async function readReports(inspector: Inspector): Promise<Report[]> {
  const reports: Report[] = [];
  let cursor: string | null = null;
  do {
    const page = await inspector.list('reports', 'completed', { type: report.type, cursor });
    for (const task of page.tasks) reports.push(task.result as Report);
    cursor = page.cursor;
  } while (cursor);
  return reports;
}

function add(sum: Report, more: Report | undefined): Report {
  if (!more) return sum;
  const [files, bytes] = [sum.files + more.files, sum.bytes + more.bytes];
  return { extension: sum.extension, files, bytes, compressed: sum.compressed + more.compressed };
}
