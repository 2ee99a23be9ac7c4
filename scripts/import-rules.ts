// The rules for which package may import which. docs/architecture.md has them as a table.

import { posix } from 'node:path';

const SHARED = ['model', 'bus', 'runtime'];

/** The workspace packages that each kind of unit may use. The first match applies. */
const PACKAGES_ALLOWED: [unit: RegExp, packages: string[]][] = [
  [/^libs\/model$/, []],
  [/^libs\/bus$/, ['model']],
  [/^libs\/(runtime|db|edge-kit|file-kit)$/, SHARED],
  [/^libs\/core-kit$/, [...SHARED, 'db']],
  [/^services\/core\//, [...SHARED, 'db', 'core-kit', 'file-kit']],
  [/^services\/edge\//, [...SHARED, 'edge-kit', 'file-kit']],
  [/^services\/admin$/, [...SHARED, 'file-kit']],
  [/^cli$/, [...SHARED, 'db', 'core-kit', 'edge-kit', 'file-kit']],
];

const DATABASE_DRIVERS = /^(pg|@prisma\/.*)$/;
const INPUT_AND_OUTPUT = /^node:(net|tls|dgram|http|https|fs|timers|child_process)\b/;

/** Returns the package or service that a path belongs to. */
function unitOf(path: string): string {
  return /^(libs\/[^/]+|services\/(core|edge)\/[^/]+|services\/[^/]+|[^/]+)/.exec(path)?.[0] ?? path;
}

export function importsOf(source: string): string[] {
  return [...source.matchAll(/(?:\bfrom |\bimport ?\(?)'([^']+)'/g)].flatMap((match) => match[1] ?? []);
}

/** Returns why `file` may not import `specifier`, or undefined when it may. */
export function importProblem(file: string, specifier: string): string | undefined {
  const unit = unitOf(file);
  const allowed = PACKAGES_ALLOWED.find(([pattern]) => pattern.test(unit))?.[1];
  if (!allowed) return undefined;

  if (specifier.startsWith('.')) {
    const target = unitOf(posix.join(posix.dirname(file), specifier));
    const wiring = unit === 'cli' && target.startsWith('services/');
    return target === unit || wiring ? undefined : `${unit} may not reach into ${target}`;
  }
  if (file.endsWith('.test.ts')) return undefined;
  if (specifier.startsWith('@partyline/')) {
    return allowed.includes(specifier.slice('@partyline/'.length)) ? undefined : `${unit} may not use ${specifier}`;
  }
  if (DATABASE_DRIVERS.test(specifier) && unit !== 'libs/db') return 'only libs/db talks to the database driver';
  if (INPUT_AND_OUTPUT.test(specifier) && unit === 'libs/model') return 'the model does no input or output';
  return undefined;
}

/**
 * Returns a circle of imports for each tangle of files, as the path that leads from one file back to itself. Imports
 * of types count too, since a reader has to follow them just the same.
 */
export function importCircles(sources: ReadonlyMap<string, string>): string[][] {
  const circles: string[][] = [];
  const finished = new Set<string>();
  const visit = (file: string, trail: string[]): void => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file]);
    else if (!finished.has(file)) {
      for (const specifier of new Set(importsOf(sources.get(file) ?? ''))) {
        if (specifier.startsWith('.')) visit(posix.join(posix.dirname(file), specifier), [...trail, file]);
      }
      finished.add(file);
    }
  };
  for (const file of sources.keys()) visit(file, []);
  return circles;
}
