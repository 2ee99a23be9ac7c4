// A search has two steps. The index finds candidates by the parts of the query that it can judge, and `matches` has
// the last word, since a file's sources are counted only once it has been found.

import { type Comparison, Refusal, type SharedFile, type ShareQuery } from '@partyline/model';
import { termsOf, termsOfOffer } from './terms.ts';

const MAX_TERMS = 64;
/** In no file, for a keyword that holds no word. */
const NO_TERM = '-';

const COMPARE: Record<Comparison, (actual: number, wanted: number) => boolean> = {
  '=': (actual, wanted) => actual === wanted,
  '>': (actual, wanted) => actual > wanted,
  '<': (actual, wanted) => actual < wanted,
  '>=': (actual, wanted) => actual >= wanted,
  '<=': (actual, wanted) => actual <= wanted,
  '!=': (actual, wanted) => actual !== wanted,
};

type Leaf = Extract<ShareQuery, { field: string }>;

/** Every file that matches passes these. */
export interface Narrowing {
  tsquery: string;
  minSize: number;
  maxSize: number;
  /** Whether all that pass them match. */
  exact: boolean;
}

function leavesOf(query: ShareQuery): Leaf[] {
  return 'field' in query ? [query] : [...leavesOf(query.left), ...leavesOf(query.right)];
}

function requiredLeaves(query: ShareQuery): Leaf[] {
  if ('field' in query) return [query];
  if (query.kind === 'or') return [];
  return [...requiredLeaves(query.left), ...(query.kind === 'and' ? requiredLeaves(query.right) : [])];
}

function wantedTerms({ field, text }: Extract<Leaf, { kind: 'words' }>): string[] {
  const terms = termsOf(field, text);
  return terms.length > 0 ? terms : [NO_TERM];
}

/** Undefined where terms rule nothing out. */
function toTsquery(query: ShareQuery): string | undefined {
  if (query.kind === 'number') return undefined;
  if (query.kind === 'words') return `('${wantedTerms(query).join("' & '")}')`;
  const [left, right] = [toTsquery(query.left), toTsquery(query.right)];
  if (query.kind === 'or') return left && right && `(${left} | ${right})`;
  if (query.kind === 'and') return left && right ? `(${left} & ${right})` : (left ?? right);
  const onlyWords = leavesOf(query.right).every(({ kind }) => kind === 'words');
  return left && onlyWords ? `(${left} & !${right})` : left;
}

export function narrow(query: ShareQuery): Narrowing {
  const leaves = leavesOf(query);
  if (leaves.flatMap((leaf) => (leaf.kind === 'words' ? wantedTerms(leaf) : leaf.field)).length > MAX_TERMS) {
    throw new Refusal('too-large', `A search can have at most ${MAX_TERMS} words and filters`);
  }
  const tsquery = toTsquery(query);
  if (!tsquery) throw new Refusal('invalid', 'A search needs a word, a type or an extension');

  let [minSize, maxSize] = [0, Number.MAX_SAFE_INTEGER];
  const unjudged = new Set(leaves.filter(({ kind }) => kind === 'number'));
  for (const leaf of requiredLeaves(query)) {
    if (leaf.kind !== 'number' || leaf.field !== 'size' || leaf.is === '!=') continue;
    const strict = leaf.is.includes('=') ? 0 : 1;
    if (!leaf.is.startsWith('<')) minSize = Math.max(minSize, leaf.value + strict);
    if (!leaf.is.startsWith('>')) maxSize = Math.min(maxSize, leaf.value - strict);
    unjudged.delete(leaf);
  }
  return { tsquery, minSize, maxSize, exact: unjudged.size === 0 };
}

export function matcher(query: ShareQuery): (file: SharedFile) => boolean {
  const test = compile(query);
  return (file) => test(file, termsOfOffer(file));
}

function compile(query: ShareQuery): (file: SharedFile, terms: Set<string>) => boolean {
  if (query.kind === 'words') {
    const wanted = wantedTerms(query);
    return (_, terms) => wanted.every((term) => terms.has(term));
  }
  if (query.kind === 'number') {
    const { field, is, value } = query;
    const counted = field === 'size' || field === 'sources' || field === 'completeSources';
    return (file) => {
      const actual = counted ? file[field] : file.attributes[field];
      return typeof actual === 'number' && COMPARE[is](actual, value);
    };
  }
  const [left, right] = [compile(query.left), compile(query.right)];
  if (query.kind === 'or') return (file, terms) => left(file, terms) || right(file, terms);
  return (file, terms) => left(file, terms) && right(file, terms) === (query.kind === 'and');
}
