import { fitPayload } from '@partyline/bus';
import { type Core, storable } from '@partyline/core-kit';
import { accounts, MAX_NAME_BYTES, nameKey, Refusal } from '@partyline/model';

const GLOB_PART = /\[(!?)(\]?[^\]]+|\])\]|./gsu;

const literal = (character: string): string => `\\U${(character.codePointAt(0) ?? 0).toString(16).padStart(8, '0')}`;

function setPattern(members: string, negated: boolean): string {
  const ranges = [...members.matchAll(/(.)(?:-(.))?/gsu)].map(([, first = '', last = first]) =>
    [first, last].map(literal),
  );
  // As in a shell, a range that runs backwards holds nothing.
  const set = ranges.flatMap(([first = '', last = '']) => (first <= last ? `${first}-${last}` : [])).join('');
  if (set === '') return negated ? '.' : '(?!)';
  return `[${negated ? '^' : ''}${set}]`;
}

/** Translates a shell's `*`, `?`, `[a-c]` and `[!a-c]` into a PostgreSQL regular expression. */
function globPattern(glob: string): string {
  const parts = [...glob.replace(/\*+/g, '*').matchAll(GLOB_PART)].map(([part, negation, members]) => {
    if (members !== undefined) return setPattern(members, negation === '!');
    return part === '*' ? '.*' : part === '?' ? '.' : literal(part);
  });
  return `^${parts.join('')}$`;
}

export function serveSearch(core: Core): void {
  core.serve(accounts.search, async ({ glob, offset, limit }) => {
    if (Buffer.byteLength(glob) > MAX_NAME_BYTES) {
      throw new Refusal('too-large', `A pattern can be at most ${MAX_NAME_BYTES} bytes`);
    }
    const [found] = await core.db.sql<{ total: number; names: string[] }>`
      with matching as (select name, key from users where kind = 'account' and key ~ ${globPattern(nameKey(storable(glob)))})
      select (select count(*) from matching) as total,
             array(select name from matching order by key collate "C" offset ${offset} limit ${limit}) as names`;
    return { total: found?.total ?? 0, names: fitPayload(found?.names ?? []) };
  });
}
