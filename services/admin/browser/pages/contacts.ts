import type { ContactView } from '../../routes/contacts.ts';
import { path, send } from '../api.ts';
import { confirmRemoval, field, showForm } from '../ui/dialog.ts';
import { List } from '../ui/list.ts';
import { badge, card, changeButton } from '../ui/parts.ts';

function presenceOf({ subscription }: ContactView, owner: string): string {
  const [state = '', waiting] = subscription.split('+');
  const meanings: Record<string, string> = {
    both: 'mutual',
    to: `seen by ${owner}`,
    from: `sees ${owner}`,
    none: 'not shared',
  };
  return `${meanings[state] ?? state}${waiting ? ', a request waits' : ''}`;
}

export function contactsCard(owner: string): HTMLElement {
  const routeOf = (name: string): string => path`/accounts/${owner}/contacts/${name}`;

  const edit = (known?: ContactView): void =>
    showForm({
      title: known ? 'Edit contact' : 'New contact',
      fields: {
        name: field.text('Name', { value: known?.name, required: true }),
        label: field.text('Label', { value: known?.label ?? '' }),
        groups: field.text('Groups', { value: known?.groups.join(', '), hint: 'With commas between them' }),
        mutual: field.toggle("Let both see each other's presence"),
      },
      verb: 'Save',
      submit: ({ name, groups, ...rest }) =>
        send('PUT', routeOf(name), { ...rest, groups: groups.split(',').flatMap((group) => group.trim() || []) }),
      after: list.reload,
    });
  const remove = ({ name }: ContactView): void =>
    confirmRemoval(
      `Remove ${name}?`,
      "The two stop seeing each other's presence.",
      () => send('DELETE', routeOf(name)),
      list.reload,
    );

  const list: List<ContactView> = new List({
    route: path`/accounts/${owner}/contacts`,
    columns: {
      Name: ({ name, blocked }) => [name, ' ', blocked && badge('blocked', 'bad')],
      Label: ({ label }) => label,
      Groups: ({ groups }) => groups.join(', '),
      Presence: (contact) => presenceOf(contact, owner),
    },
    actions: (contact) => [
      changeButton('Edit', () => edit(contact)),
      changeButton(contact.blocked ? 'Unblock' : 'Block', () =>
        send('PUT', routeOf(contact.name), { blocked: !contact.blocked }).then(list.reload),
      ),
      contact.listed && changeButton('Remove', () => remove(contact), 'danger'),
    ],
    empty: 'No contacts.',
    order: (a, b) => a.name.localeCompare(b.name),
  });
  return card(
    'Contacts',
    changeButton('New contact', () => edit()),
    list.element,
  );
}
