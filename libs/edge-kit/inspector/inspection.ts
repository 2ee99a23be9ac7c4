// What an edge declares about a port, so that the wire inspector can show its frames without their credentials.

import { isUtf8 } from 'node:buffer';

/**
 * Returns what to show in place of a secret. `onWire` is the secret exactly as the frame has it, and is masked in the
 * frame's bytes. Without it, or when it does not stand there exactly once, none of the bytes are shown.
 */
export type Hide = (onWire?: Buffer) => string;

/** Each method returns the decoded form to show. If it throws, or a port has no inspection, only sizes are shown. */
export interface Inspection<Frame> {
  /** Describes a client's frame of `size` bytes. Bytes that the frame does not account for could be a credential. */
  received(frame: Frame, hide: Hide, size: number): unknown;
  /** Describes output, which may hold several frames. */
  sent(bytes: Buffer, hide: Hide): unknown;
  /** Whether bytes that could not be decoded may be shown. Where there are credentials, one could be among them. */
  readonly showsUnreadable?: boolean;
}

/** The inspection for a port that no credential ever crosses. It shows everything. */
export const noSecrets: Inspection<unknown> = {
  received: (frame) => frame,
  sent: (bytes) => asText(bytes),
  showsUnreadable: true,
};

/** Returns `text` with the first group of each match hidden. `pattern` needs the `g` flag. */
export function hideMatches(text: string, pattern: RegExp, hide: Hide): string {
  let shown = '';
  let shownUpTo = 0;
  for (const match of text.matchAll(new RegExp(pattern, `${pattern.flags}d`))) {
    const [start, end] = match.indices?.[1] ?? [0, 0];
    if (start === end) continue;
    shown += text.slice(shownUpTo, start) + hide();
    shownUpTo = end;
  }
  return shown + text.slice(shownUpTo);
}

/** Returns the bytes as text, or undefined if they are not readable UTF-8. */
export function asText(bytes: Buffer): string | undefined {
  const text = isUtf8(bytes) ? bytes.toString() : undefined;
  return text === undefined || /[\0-\x08\x0e-\x1f]/.test(text) ? undefined : text;
}
