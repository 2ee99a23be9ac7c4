// Compiles a search for shared files, which runs in two steps. First the index finds candidates, by the parts of the
// query that it can check (`toIndexFilter`). Then `matcher` applies the whole query to each candidate. The second step
// is needed because some facts, such as a file's number of sources, are known only once the file has been found.

import { type Comparison, Refusal, type SharedFile, type ShareQuery } from '@partyline/model';
import { termsOf, termsOfOffer } from './terms.ts';

const MAX_TERMS = 64;
/** No file has this term. It replaces a keyword that holds no word, so that the keyword matches nothing. */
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

/** The conditions that the database checks. Every file that matches the query passes them. */
export interface IndexFilter {
  tsquery: string;
  minSize: number;
  maxSize: number;
  /** Whether the reverse holds too: every file that passes them matches the query. */
  exact: boolean;
}

function leavesOf(query: ShareQuery): Leaf[] {
  return 'field' in query ? [query] : [...leavesOf(query.left), ...leavesOf(query.right)];
}

/** Returns the conditions that every match must meet: those that are under no `or` and are not negated. */
function requiredLeaves(query: ShareQuery): Leaf[] {
  if ('field' in query) return [query];
  if (query.kind === 'or') return [];
  return [...requiredLeaves(query.left), ...(query.kind === 'and' ? requiredLeaves(query.right) : [])];
}

function wantedTerms({ field, text }: Extract<Leaf, { kind: 'words' }>): string[] {
  const terms = termsOf(field, text);
  return terms.length > 0 ? terms : [NO_TERM];
}

/** Returns the query's words as a PostgreSQL `tsquery`, or undefined if the words alone rule out no file. */
function toTsquery(query: ShareQuery): string | undefined {
  if (query.kind === 'number') return undefined;
  if (query.kind === 'words') return `('${wantedTerms(query).join("' & '")}')`;
  const [left, right] = [toTsquery(query.left), toTsquery(query.right)];
  if (query.kind === 'or') return left && right && `(${left} | ${right})`;
  if (query.kind === 'and') return left && right ? `(${left} & ${right})` : (left ?? right);
  const onlyWords = leavesOf(query.right).every(({ kind }) => kind === 'words');
  return left && onlyWords ? `(${left} & !${right})` : left;
}

export function toIndexFilter(query: ShareQuery): IndexFilter {
  const leaves = leavesOf(query);
  if (leaves.flatMap((leaf) => (leaf.kind === 'words' ? wantedTerms(leaf) : leaf.field)).length > MAX_TERMS) {
    throw new Refusal('too-large', `A search can have at most ${MAX_TERMS} words and filters`);
  }
  const tsquery = toTsquery(query);
  if (!tsquery) throw new Refusal('invalid', 'A search needs a word, a type or an extension');

  let [minSize, maxSize] = [0, Number.MAX_SAFE_INTEGER];
  const unchecked = new Set(leaves.filter(({ kind }) => kind === 'number'));
  for (const leaf of requiredLeaves(query)) {
    if (leaf.kind !== 'number' || leaf.field !== 'size' || leaf.is === '!=') continue;
    const strict = leaf.is.includes('=') ? 0 : 1;
    if (!leaf.is.startsWith('<')) minSize = Math.max(minSize, leaf.value + strict);
    if (!leaf.is.startsWith('>')) maxSize = Math.min(maxSize, leaf.value - strict);
    unchecked.delete(leaf);
  }
  return { tsquery, minSize, maxSize, exact: unchecked.size === 0 };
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
