// Fitting the entries of a list to frames that have only so much room.

/** In order, and as few as can be. An entry that is too large stands alone. */
export function inGroups(entries: Iterable<Buffer>, maxBytes: number): Buffer[][] {
  const groups: Buffer[][] = [];
  let room = -1;
  for (const entry of entries) {
    if (entry.length > room) {
      groups.push([]);
      room = maxBytes;
    }
    groups.at(-1)?.push(entry);
    room -= entry.length;
  }
  return groups;
}

/** The entries of as many of the first items as fit. */
export function firstThatFit<Item>(items: Iterable<Item>, maxBytes: number, encode: (item: Item) => Buffer): Buffer[] {
  const entries: Buffer[] = [];
  let room = maxBytes;
  for (const item of items) {
    const entry = encode(item);
    room -= entry.length;
    if (room < 0) break;
    entries.push(entry);
  }
  return entries;
}
