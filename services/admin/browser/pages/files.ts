import type { EntryView } from '../../routes/files.ts';
import { get, path, request, send, withQuery } from '../api.ts';
import type { Page } from '../page.ts';
import { confirmRemoval, field, showDialog, showForm } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { bytes, relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import {
  badge,
  breadcrumbs,
  button,
  changeButton,
  copyable,
  heading,
  link,
  toast,
  withErrorToast,
} from '../ui/parts.ts';

const FOLDER_KINDS = { plain: 'Plain', uploads: 'Open to uploads', dropbox: 'Drop box' };

/** Returns the entry's route, which is the same in the API and in the console. */
const routeOf = (entry: EntryView): string => path`/files/${entry.path.split('/')}`;

async function download(entry: EntryView): Promise<void> {
  const content = await (await request('GET', routeOf(entry))).blob();
  // The file's own type is dropped, or a user's HTML could be opened as a page of the console.
  const href = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  h('a', { href, download: entry.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function share(entry: EntryView): Promise<void> {
  const { url, expiresAt } = await send<{ url: string; expiresAt: string }>('POST', '/file-links', {
    path: entry.path,
  });
  showDialog(
    `Link to ${entry.name}`,
    h('p', 'muted', 'Anyone who has it can download the file. It runs out ', relativeTime(expiresAt)),
    copyable(url),
  );
}

function askToEdit(entry: EntryView, folder: string, after: () => unknown): void {
  const before: Record<string, unknown> = { ...entry, folder };
  showForm({
    title: `Edit ${entry.name}`,
    fields: {
      name: field.text('Name', { value: entry.name, required: true }),
      folder: field.text('In folder', { value: folder, hint: 'Names with / between them; empty for the top' }),
      comment: field.text('Comment', { value: entry.comment }),
      ...(entry.folderKind && { folderKind: field.choice('Kind', FOLDER_KINDS, entry.folderKind) }),
    },
    verb: 'Save',
    submit: (values) =>
      send(
        'PATCH',
        routeOf(entry),
        Object.fromEntries(Object.entries(values).filter(([name, value]) => value !== before[name])),
      ),
    after,
  });
}

function askForFolder(within: string[], after: () => unknown): void {
  showForm({
    title: 'New folder',
    fields: { name: field.text('Name', { required: true }), folderKind: field.choice('Kind', FOLDER_KINDS) },
    verb: 'Create',
    submit: ({ name, folderKind }) => send('POST', '/folders', { path: [...within, name].join('/'), folderKind }),
    after,
  });
}

async function upload(folder: string[], files: File[], after: () => unknown): Promise<void> {
  const store = async (): Promise<void> => {
    for (const file of files) {
      toast(`Uploading ${file.name}…`);
      await send('PUT', path`/files/${[...folder, file.name]}`, file);
      after();
    }
  };
  const nameIfTaken = ({ name }: File): Promise<string[]> =>
    get(path`/file-details/${[...folder, name]}`).then(
      () => [name],
      () => [],
    );
  const taken = (await Promise.all(files.map(nameIfTaken))).flat();
  if (taken.length === 0) return store();
  confirmRemoval(`Replace ${taken.join(', ')}?`, 'What is there now is gone for good.', store, after);
}

export const filesPage: Page = ({ args, signal }) => {
  const folder = args.join('/');
  const remove = (entry: EntryView): void =>
    confirmRemoval(
      `Delete ${entry.name}?`,
      `It is gone for good${entry.kind === 'folder' ? ', with all in it' : ''}.`,
      () => send('DELETE', routeOf(entry)),
      list.reload,
    );
  const list: List<EntryView> = new List({
    route: withQuery('/files', { folder }),
    columns: {
      Name: (entry) => [
        entry.kind === 'folder' ? link(routeOf(entry), `${entry.name}/`) : entry.name,
        [entry.aliasOf && 'alias', entry.folderKind !== 'plain' && entry.folderKind].map(
          (trait) => trait && [' ', badge(trait)],
        ),
        entry.comment && h('small', 'muted', entry.comment),
      ],
      Size: ({ kind, size, items }) => (kind === 'file' ? bytes(size) : `${items} ${items === 1 ? 'item' : 'items'}`),
      From: ({ uploader }) => uploader,
      Changed: ({ modifiedAt }) => relativeTime(modifiedAt),
    },
    actions: (entry) => [
      entry.kind === 'file' && [button('Download', () => download(entry)), changeButton('Link', () => share(entry))],
      changeButton('Edit', () => askToEdit(entry, folder, list.reload)),
      changeButton('Delete', () => remove(entry), 'danger'),
    ],
    empty: 'This folder is empty. Drop files here to upload them.',
    search: ({ name, comment }) => `${name} ${comment}`,
    order: (a, b) => b.kind.localeCompare(a.kind),
  });

  const take = (files: FileList | null | undefined): void => {
    const chosen = Array.from(files ?? []);
    chooser.value = '';
    void withErrorToast(() => upload(args, chosen, list.reload));
  };
  const chooser = h('input', { type: 'file', multiple: true, hidden: true, onchange: () => take(chooser.files) });
  const drop = (event: DragEvent): void => {
    event.preventDefault();
    if (event.type === 'drop') take(event.dataTransfer?.files);
  };
  addEventListener('dragover', drop, { signal });
  addEventListener('drop', drop, { signal });

  return [
    heading(
      breadcrumbs('Files', '/files', args),
      'One library, for every protocol that has files.',
      changeButton('New folder', () => askForFolder(args, list.reload)),
      changeButton('Upload', () => chooser.click(), 'primary'),
    ),
    list.element,
    chooser,
  ];
};
