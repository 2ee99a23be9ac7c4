import type { TokenView } from '../../routes/tokens.ts';
import { path, send } from '../api.ts';
import type { Page } from '../page.ts';
import { confirmRemoval, field, showDialog, showForm } from '../ui/dialog.ts';
import { h } from '../ui/dom.ts';
import { relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, changeButton, copyable, heading } from '../ui/parts.ts';

function askToCreate(reload: () => unknown): void {
  let secret = '';
  showForm({
    title: 'New token',
    fields: {
      name: field.text('Name', { required: true, hint: 'Stands for it in the audit log' }),
      readOnly: field.toggle('Limited to reading'),
    },
    verb: 'Create',
    async submit(body) {
      ({ secret } = await send<{ secret: string }>('POST', '/tokens', body));
    },
    after() {
      reload();
      showDialog('Your new token', h('p', 'muted', 'Keep it now. It cannot be shown again.'), copyable(secret));
    },
  });
}

export const tokensPage: Page = ({ bearer }) => {
  const revoke = ({ id, name }: TokenView): void =>
    confirmRemoval(
      `Revoke ${name}?`,
      'Whoever uses it is shut out at once.',
      () => send('DELETE', path`/tokens/${id}`),
      list.reload,
    );
  const list: List<TokenView> = new List({
    route: '/tokens',
    columns: {
      Name: ({ id, name }) => [name, ' ', id === bearer.id && badge('yours', 'good')],
      May: ({ readOnly }) => (readOnly ? 'read' : 'do everything'),
      Made: ({ createdAt }) => relativeTime(createdAt),
    },
    actions: (token) => changeButton('Revoke', () => revoke(token), 'danger'),
    empty: 'There is only the root token, from the settings or the data folder.',
  });
  const about = 'Give each person and program its own, so that the audit log tells them apart.';
  return [
    heading(
      'Tokens',
      about,
      changeButton('New token', () => askToCreate(list.reload), 'primary'),
    ),
    list.element,
  ];
};
