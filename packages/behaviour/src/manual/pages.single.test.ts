import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CONNECTION_OPTIONS, TASK_OPTIONS } from '@millrace/core/internal';
import { expect, test } from 'vitest';
import { PAGES, readPage, root } from './pages.js';

function anchorsOf(page: string): string[] {
  const headings = [...readPage(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, '').replaceAll(' ', '-'));
}

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const prose = readPage(page).replace(/^```[\s\S]*?^```$/gm, '');
  const broken = [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, path, anchor]) => {
    const target = path ? join(dirname(page), path) : page;
    return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});

test('the README lists every page', () => {
  expect(PAGES.slice(1).filter((page) => !readPage('README.md').includes(`(${page})`))).toEqual([]);
});

test('the reference has every option and error code', () => {
  const codes = readFileSync(join(root, 'packages/core/src/errors.ts'), 'utf8').match(/(?<=\| ')[A-Z_]+/g);
  const names = [...CONNECTION_OPTIONS, ...TASK_OPTIONS, ...codes];
  expect(names.filter((name) => !readPage('docs/options.md').includes(`\`${name}\``))).toEqual([]);
});
