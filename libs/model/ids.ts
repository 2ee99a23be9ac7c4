import { createHash } from 'node:crypto';

/** An id in the shape of a UUID, the same for the same text. Such ids are stored, so this never changes. */
export function idFor(text: string): string {
  const digest = createHash('sha256').update(text).digest('hex');
  return digest.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, '$1-$2-$3-$4-$5');
}
