// Fits the entries of a list into frames of limited size.

/** Splits the entries, in order, into the fewest groups of at most `maxBytes`. A larger entry gets its own group. */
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

/** Encodes items in order until one does not fit within `maxBytes`, and returns the entries before that one. */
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
