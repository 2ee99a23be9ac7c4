import type { AccountView } from '../../routes/accounts.ts';
import { get, path, send } from '../api.ts';
import type { Page } from '../page.ts';
import { confirmRemoval, field, showForm } from '../ui/dialog.ts';
import { relativeTime } from '../ui/format.ts';
import { List } from '../ui/list.ts';
import { badge, breadcrumbs, changeButton, heading, link, navigate, redraw } from '../ui/parts.ts';
import { askToBan } from './bans.ts';
import { contactsCard } from './contacts.ts';
import { rightsCard } from './rights.ts';
import { askToMessage } from './sessions.ts';

const ROLES = { member: 'Member', operator: 'Operator' };

const roleBadge = (role: string): HTMLElement => badge(role, role === 'operator' ? 'good' : '');

function askToCreate(after: () => unknown): void {
  showForm({
    title: 'New account',
    about: 'One name and password serve on every protocol.',
    fields: {
      name: field.text('Name', { required: true }),
      password: field.text('Password', { type: 'password', required: true }),
      role: field.choice('Role', ROLES),
    },
    verb: 'Create',
    submit: (body) => send('POST', '/accounts', body),
    done: 'Created',
    after,
  });
}

function askToEdit({ name, role, fullName }: AccountView, after: () => unknown): void {
  showForm({
    title: `Edit ${name}`,
    fields: {
      password: field.text('New password', { type: 'password', hint: 'Leave it empty to keep the old one' }),
      fullName: field.text('Full name', { value: fullName }),
      role: field.choice('Role', ROLES, role),
    },
    verb: 'Save',
    submit: (values) =>
      send('PATCH', path`/accounts/${name}`, {
        fullName: values.fullName,
        password: values.password || undefined,
        role: values.role === role ? undefined : values.role,
      }),
    done: 'Saved',
    after,
  });
}

function askToDelete(name: string, after: () => unknown): void {
  const about = 'Its sessions end, and its contacts and direct messages are gone for good.';
  confirmRemoval(`Delete ${name}?`, about, () => send('DELETE', path`/accounts/${name}`), after);
}

async function accountPage(wanted: string): Promise<Node[]> {
  const account = await get<AccountView>(path`/accounts/${wanted}`);
  const { name, role, fullName, createdAt } = account;
  return [
    heading(
      breadcrumbs('Accounts', '/accounts', [name]),
      [roleBadge(role), ` ${fullName && `${fullName}, `}created `, relativeTime(createdAt)],
      changeButton('Message', () => askToMessage(name)),
      changeButton('Ban', () => askToBan(name), 'danger'),
      changeButton('Delete', () => askToDelete(name, () => navigate('/accounts')), 'danger'),
      changeButton('Edit', () => askToEdit(account, redraw), 'primary'),
    ),
    contactsCard(name),
    await rightsCard('Rights', path`/accounts/${name}/rights`),
  ];
}

export const accountsPage: Page = async ({ args: [name] }) => {
  if (name !== undefined) return accountPage(name);
  const list: List<AccountView> = new List({
    route: '/accounts',
    columns: {
      Name: ({ name }) => link(path`/accounts/${name}`, name),
      Role: ({ role }) => roleBadge(role),
      'Full name': ({ fullName }) => fullName,
      Created: ({ createdAt }) => relativeTime(createdAt),
    },
    actions: (account) => [
      changeButton('Edit', () => askToEdit(account, list.reload)),
      changeButton('Delete', () => askToDelete(account.name, list.reload), 'danger'),
    ],
    empty: 'There are no accounts yet.',
    search: ({ name, role, fullName }) => `${name} ${role} ${fullName}`,
  });
  return [
    heading(
      'Accounts',
      'Names that are kept, with a password.',
      changeButton('New account', () => askToCreate(list.reload), 'primary'),
    ),
    list.element,
    await rightsCard('What guests may do', '/guest-rights'),
  ];
};
