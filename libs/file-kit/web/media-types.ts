/** What a browser shows without running anything. HTML, SVG, XML and PDF can hold scripts, and so are not here. */
const HARMLESS = new Map([
  ['avif', 'image/avif'],
  ['flac', 'audio/flac'],
  ['gif', 'image/gif'],
  ['jpeg', 'image/jpeg'],
  ['jpg', 'image/jpeg'],
  ['m4a', 'audio/mp4'],
  ['mov', 'video/quicktime'],
  ['mp3', 'audio/mpeg'],
  ['mp4', 'video/mp4'],
  ['oga', 'audio/ogg'],
  ['ogg', 'audio/ogg'],
  ['opus', 'audio/ogg'],
  ['png', 'image/png'],
  ['txt', 'text/plain; charset=utf-8'],
  ['wav', 'audio/wav'],
  ['webm', 'video/webm'],
  ['webp', 'image/webp'],
]);

/** Goes by the name alone: the type that an uploader claims is never repeated. */
export function harmlessType(name: string): string | undefined {
  return HARMLESS.get(/\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? '');
}
