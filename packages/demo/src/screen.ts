const BAR_WIDTH = 30;
const live = process.stdout.isTTY;
let lastTenth = -1;

/** Prints a line. File names and errors may hold anything, so control characters are replaced. */
export function say(line: string = ''): void {
  console.log(`${live ? '\r\x1b[K' : ''}${line.replace(/\p{Cc}/gu, '\uFFFD')}`);
}

/** A bar that moves in a terminal, and a line for each tenth elsewhere. */
export function showProgress(done: number, total: number): void {
  const share = Math.min(1, done / total);
  const bar = `${'#'.repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, '.')} ${done} of ${total} files`;
  const tenth = Math.floor(share * 10);
  if (live && share < 1) process.stdout.write(`\r\x1b[K${bar}`);
  else if (tenth > lastTenth) say(bar);
  lastTenth = tenth;
}

/** The first column is aligned left, the others right. */
export function showTable(rows: readonly (readonly (string | number)[])[]): void {
  const cells = rows.map((row) => row.map((cell) => cell.toLocaleString('en')));
  const width = (column: number): number => Math.max(...cells.map((row) => row[column]?.length ?? 0));
  for (const row of cells) {
    say(`  ${row.map((cell, column) => cell[column === 0 ? 'padEnd' : 'padStart'](width(column))).join('   ')}`);
  }
}
