import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root } from '../manual/pages.js';

interface Declaration {
  name: string;
  file: string;
  text: string;
}

const DECLARED = /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|type|function|const) (\w+)/;
const LINKED = /^(import|export) (?:type )?(?:\{([^}]*)\}|\*) from '([^']+)'/;

/** The compiler's declarations of some packages, read statement by statement. */
export class Declarations {
  readonly #folder: string;

  constructor(packages: string[], folder: string) {
    this.#folder = folder;
    const emit = { noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true, stripInternal: true };
    const paths = { rootDir: join(root, 'packages'), outDir: folder, typeRoots: [join(root, 'node_modules/@types')] };
    const files = packages.map((name) => join(root, 'packages', name, 'src/index.ts'));
    const config = { extends: join(root, 'tsconfig.base.json'), compilerOptions: { ...emit, ...paths }, files };
    writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
    execFileSync(join(root, 'node_modules/.bin/tsc'), ['-p', folder]);
  }

  /** What a package exports, and the types that those mention. A name that `known` has is only listed. */
  describe(name: string, known: Set<string>): string {
    const entry = this.#resolve(`@millrace/${name}`, '') as string;
    const exported = this.#statements(entry).flatMap((statement) => {
      const prefix = statement.startsWith('export type') ? 'type ' : '';
      const names = LINKED.exec(statement)?.[2] ?? DECLARED.exec(statement)?.[1] ?? '';
      return names.split(',').flatMap((item) => (item.trim() ? [prefix + item.trim()] : []));
    });
    const found: Declaration[] = [];
    const visit = (word: string, file: string): void => {
      const declaration = this.#find(word, file);
      if (!declaration || known.has(`${declaration.file} ${declaration.name}`)) return;
      known.add(`${declaration.file} ${declaration.name}`);
      // Users cannot construct a class that is not exported as a value.
      const text = exported.includes(word)
        ? declaration.text
        : declaration.text.replace(/^ {4}constructor\(.*\n/gm, '');
      found.push({ ...declaration, text });
      for (const mention of text.match(/\b[A-Z]\w+/g) ?? []) visit(mention, declaration.file);
    };
    const words = exported.map((item) => item.split(' ').at(-1) as string);
    for (const word of words) visit(word, entry);
    const texts = found.sort((a, b) => a.name.localeCompare(b.name, 'en')).map(({ text }) => text);
    return `${[`exports: ${exported.sort().join(',\n    ')}`, ...texts].join('\n\n')}\n`;
  }

  #find(name: string, file: string): Declaration | undefined {
    const statements = this.#statements(file);
    const own = statements.filter((statement) => DECLARED.exec(statement)?.[1] === name);
    if (own.length > 0) return { name, file, text: own.join('\n').replace(/^(export )?(declare )?/gm, '') };
    for (const statement of statements) {
      const [, , names, specifier] = LINKED.exec(statement) ?? [];
      const target = specifier && this.#resolve(specifier, file);
      const original = names === undefined ? name : new RegExp(`(\\w+) as ${name}\\b|\\b${name}\\b(?! as)`).exec(names);
      const found =
        target && original && this.#find(typeof original === 'string' ? name : (original[1] ?? name), target);
      if (found) return found;
    }
    return undefined;
  }

  #resolve(specifier: string, from: string): string | undefined {
    if (specifier.startsWith('.')) return join(dirname(from), specifier.replace(/\.js$/, '.d.ts'));
    const [scope, name, entry = 'index'] = specifier.split('/');
    return scope === '@millrace' ? join(this.#folder, `${name}/src/${entry}.d.ts`) : undefined;
  }

  /** The compiler starts each statement in the first column. */
  #statements(file: string): string[] {
    const code = readFileSync(file, 'utf8').replace(/^ *(\/\*\*[\s\S]*?\*\/|#private;|private .*)\n/gm, '');
    return code.trim().split(/\n(?=\w)/);
  }
}
