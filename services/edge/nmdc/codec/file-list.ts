import type { FileEntry } from '@partyline/model';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

const quoted = (text: string): string => `"${text.replace(/[&<>"]/g, (character) => ENTITIES[character] ?? '')}"`;

/**
 * Returns the XML file list. In `pages`, each folder must come just before its contents. With a `base`, `pages` holds
 * only what is directly in that folder, and the list marks each subfolder that has contents as incomplete.
 */
export async function formatFileList(pages: AsyncIterable<FileEntry[]>, base?: string[]): Promise<string> {
  const lines = [
    '<?xml version="1.0" encoding="utf-8" standalone="yes"?>',
    `<FileListing Version="1" Base=${quoted(['', ...(base ?? []), ''].join('/'))} Generator="Partyline">`,
  ];
  let open = 0;
  const closeDownTo = (depth: number): void => {
    for (; open > depth; open--) lines.push('</Directory>');
  };
  for await (const page of pages) {
    for (const { kind, name, path, size, tth, items } of page) {
      closeDownTo(base ? 0 : path.length - 1);
      if (kind === 'file') lines.push(`<File Name=${quoted(name)} Size="${size}" TTH="${tth}"/>`);
      else if (base) lines.push(`<Directory Name=${quoted(name)}${items > 0 ? ' Incomplete="1"' : ''}/>`);
      else {
        lines.push(`<Directory Name=${quoted(name)}>`);
        open++;
      }
    }
  }
  closeDownTo(0);
  return [...lines, '</FileListing>', ''].join('\r\n');
}
