/**
 * A mirror hands one event to all of its readers before the next, so remembering the last result is
 * enough to encode each event once for all of them.
 */
export function encodeOnce<Event extends object, Encoded>(
  encode: (event: Event) => Encoded,
): (event: Event) => Encoded {
  let last: { event: Event; encoded: Encoded } | undefined;
  return (event) => {
    if (last?.event !== event) last = { event, encoded: encode(event) };
    return last.encoded;
  };
}
