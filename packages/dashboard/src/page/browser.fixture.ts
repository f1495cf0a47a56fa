import { which } from '@millrace/fixture';
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from 'playwright-core';
import { afterAll, expect, onTestFinished, test } from 'vitest';

const executablePath = ['chromium', 'chromium-browser', 'google-chrome'].map((name) => which(name)).find(Boolean);
const ABSENT = 'The tests of the page did not run, because Chromium is not on PATH.';

let browser: Promise<Browser> | undefined;
afterAll(async () => (await browser)?.close());

if (!executablePath && process.env.CI === 'true') throw new Error(`${ABSENT} With CI=true they must.`);
if (!executablePath) process.stderr.write(`${ABSENT}\n`);

export function browserTest(name: string, run: () => Promise<void>): void {
  // The generous timeout is for a loaded machine.
  test.skipIf(!executablePath)(name, run, 90_000);
}

/** The test fails if the page throws, breaks its content security policy, or asks anything of another origin. */
export async function open(url: string, options: BrowserContextOptions = {}): Promise<Page> {
  browser ??= chromium.launch({ executablePath });
  const context = await (await browser).newContext({ reducedMotion: 'reduce', ...options });
  context.setDefaultTimeout(20_000);
  const page = await context.newPage();
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(String(error)));
  page.on('dialog', (dialog) => problems.push(`A dialog: ${dialog.message()}`));
  page.on('console', (line) => line.text().includes('Content Security Policy') && problems.push(line.text()));
  page.on('request', (request) => {
    if (new URL(request.url()).origin !== new URL(url).origin) problems.push(request.url());
  });
  onTestFinished(async () => {
    await context.close();
    expect(problems).toEqual([]);
  });
  await page.goto(url);
  return page;
}

export async function shows(place: Page | Locator, text: string | RegExp): Promise<void> {
  await place.getByText(text).filter({ visible: true }).first().waitFor();
}

export function press(place: Page | Locator, name: string): Promise<void> {
  return place.getByRole('button', { name, exact: true }).first().click();
}

/** Fills in the open dialog, confirms it, and waits until it has gone. */
export async function answer(page: Page, confirm: string, fields: Record<string, string> = {}): Promise<void> {
  const dialog = page.getByRole('dialog');
  for (const [label, value] of Object.entries(fields)) await dialog.getByLabel(label).fill(value);
  await press(dialog, confirm);
  await dialog.waitFor({ state: 'detached' });
}
