import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { writeIfChanged } from '../lib/files.js';
import { expand, luaModule, render } from './lua.js';

function sourceFolder(files: Record<string, string>): string {
  const src = mkdtempSync(join(tmpdir(), 'millrace-embed-'));
  onTestFinished(() => rmSync(src, { recursive: true }));
  for (const [file, text] of Object.entries(files)) writeIfChanged(join(src, file), text);
  return src;
}

function embedded(script: string, libraries: Record<string, string> = {}): string {
  const files = Object.entries(libraries).map(([name, text]) => [`s/lua/lib/${name}.lua`, text]);
  return render(expand(sourceFolder({ 's/lua/run.lua': script, ...Object.fromEntries(files) }), 's/lua/run.lua'));
}

test('includes come once each, dependencies first', () => {
  const text = embedded('--@include s/b\n--@include s/a\nreturn b()', {
    a: 'local A = 1',
    b: '--@include s/a\nlocal function b()\n  return A\nend',
  });
  expect(text).toBe('local A = 1\nlocal function b()\n  return A\nend\nreturn b()');
});

test('what a script never reaches is dropped, even if a comment, string or field has its name', () => {
  const text = embedded("--@include s/a\nreturn 'far' .. t.far ..near() -- far", {
    a: 'local T = {\n  1,\n}\nlocal function far()\n  return T\nend\nlocal function near() return 1 end',
  });
  expect(text).toBe("local function near() return 1 end\nreturn 'far' .. t.far ..near()");
});

test('what only a deferred function reaches is built inside it', () => {
  const text = embedded('--@include s/a\nlocal function slow()\n  --@deferred\n  return rare\nend\nreturn both(slow)', {
    a: 'local state = {}\nlocal function both() end\nlocal function rare() both(state) end',
  });
  expect(text.split('\n')).toEqual([
    'local function both() end',
    'local function slow()',
    'local state = {}',
    'local function rare() both(state) end',
    '  return rare',
    'end',
    'return both(slow)',
  ]);
});

test('an unused value that comes from a call is kept', () => {
  const script = "local function f()\n  return redis.call('INCR', 'n')\nend\nlocal ignored = f()";
  expect(embedded(script)).toBe(script);
});

test('comments go, and strings that look like comments stay', () => {
  const text = embedded("--[[ one\ntwo ]]\n-- three\nreturn '--', [[a \n\n-- b\nend]]");
  expect(text).toBe("return '--', [[a \n\n-- b\nend]]");
});

test('a cycle, a missing library and a malformed include are errors that say where', () => {
  expect(() => embedded('--@include s/a', { a: '--@include s/b', b: '--@include s/a' })).toThrow(
    /cycle.*a\.lua.*b\.lua/,
  );
  expect(() => embedded('\n--@include s/gone')).toThrow(/run\.lua:2.*s\/lua\/lib\/gone\.lua/);
  expect(() => embedded('--@include gone')).toThrow(/run\.lua:1.*<subject>\/<name>/);
});

test('a module exports each script under its camel-case name, byte for byte', async () => {
  const script = "return '\\0`$" + "{x}'";
  const src = sourceFolder({ 's/lua/run-all.lua': script, 's/lua/delete.lua': 'return 1' });
  writeIfChanged(join(src, 'out.mjs'), luaModule(src, 's').replaceAll(': string', ''));
  expect({ ...(await import(join(src, 'out.mjs'))) }).toEqual({ runAll: script, delete: 'return 1' });
});
