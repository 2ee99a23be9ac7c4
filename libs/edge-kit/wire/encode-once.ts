/**
 * Wraps `encode` so that an event is encoded once for all of its readers. A mirror hands one event to every reader
 * before the next, so remembering the last result is enough. `context` must be the same for every reader.
 */
export function encodeOnce<Event extends object, Encoded, Context extends unknown[] = []>(
  encode: (event: Event, ...context: Context) => Encoded,
): (event: Event, ...context: Context) => Encoded {
  let last: { event: Event; encoded: Encoded } | undefined;
  return (event, ...context) => {
    if (last?.event !== event) last = { event, encoded: encode(event, ...context) };
    return last.encoded;
  };
}

/**
 * Wraps `encode` so that each result is remembered for as long as its item exists. It suits what readers are sent at
 * different times, such as an occupant in a user list.
 */
export function encodeEach<Item extends object, Encoded>(encode: (item: Item) => Encoded): (item: Item) => Encoded {
  const results = new WeakMap<Item, Encoded>();
  return (item) => {
    if (!results.has(item)) results.set(item, encode(item));
    return results.get(item) as Encoded;
  };
}
