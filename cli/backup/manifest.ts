// The manifest is the first entry of a backup. Every later version must read every format that was released.

import { text } from 'node:stream/consumers';
import type { Outline } from '@partyline/db';
import { z } from 'zod';
import { type Entry, entryOf } from './archive.ts';

const NAME = 'partyline.json';
const FORMAT = 1;

const outlineSchema = z.object({
  migrations: z.array(z.string()),
  tables: z.record(z.string(), z.array(z.string())),
  sequences: z.record(z.string(), z.string()),
});

export function manifestOf(outline: Outline): Entry {
  return entryOf(NAME, JSON.stringify({ format: FORMAT, madeAt: new Date(), ...outline }, null, 2));
}

export async function readManifest(entry: Entry | undefined): Promise<Outline> {
  if (entry?.name !== NAME) throw new Error('it is not a Partyline backup');
  const manifest = JSON.parse(await text(entry.content));
  if (manifest.format > FORMAT) throw new Error('a newer version made it. Upgrade Partyline');
  const outline = outlineSchema.safeParse(manifest);
  if (!outline.success) throw new Error(`its ${NAME} is damaged`);
  return outline.data;
}
