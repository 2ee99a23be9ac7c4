/**
 * A mirror hands one event to all of its readers before the next, so remembering the last result is
 * enough to encode each event once for all of them. `context` must be the same for every reader.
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
