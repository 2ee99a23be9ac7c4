import { type ByteReader, malformed } from '@partyline/edge-kit';
import { type Comparison, Refusal, type ShareQuery } from '@partyline/model';
import { readText, readU64 } from './fields.ts';
import { fieldOf } from './files.ts';
import { readTagName } from './tags.ts';

const NODE = { operator: 0, keywords: 1, text: 2, u32: 3, u64: 8 };
const OPERATORS = ['and', 'or', 'andNot'] as const;
const COMPARISONS: Comparison[] = ['=', '>', '<', '>=', '<=', '!='];
const MAX_SEARCH_BYTES = 2048;

function choose<Choice>(choices: readonly Choice[], index: number): Choice {
  const choice = choices[index];
  if (!choice) throw malformed(`A search has no operator ${index}`);
  return choice;
}

/**
 * Reads a search tree, which comes in prefix order. In the specification's layout, filters may follow the tree, each
 * after an AND of its own.
 */
export function readSearch(body: ByteReader, maxDepth: number): ShareQuery {
  const size = body.remaining;

  function readNode(depth: number): ShareQuery {
    if (depth > maxDepth) throw new Refusal('too-large', `A search can be nested at most ${maxDepth} deep`);
    const node = body.u8();
    if (node === NODE.operator) {
      return { kind: choose(OPERATORS, body.u8()), left: readNode(depth + 1), right: readNode(depth + 1) };
    }
    if (size > MAX_SEARCH_BYTES) throw new Refusal('too-large', `A search can be at most ${MAX_SEARCH_BYTES} bytes`);
    if (node === NODE.keywords) return { kind: 'words', text: readText(body), field: 'name' };
    if (node === NODE.text) return { kind: 'words', text: readText(body), field: fieldOf(readTagName(body)) };
    if (node !== NODE.u32 && node !== NODE.u64) throw malformed(`A search has no term of type ${node}`);
    const value = node === NODE.u32 ? body.u32() : readU64(body);
    return { kind: 'number', value, is: choose(COMPARISONS, body.u8()), field: fieldOf(readTagName(body)) };
  }

  let query = readNode(1);
  for (let depth = 2; body.remaining > 0; depth++) {
    if (body.u16() !== 0) throw malformed('A search goes on after its last term');
    query = { kind: 'and', left: query, right: readNode(depth) };
  }
  return query;
}
