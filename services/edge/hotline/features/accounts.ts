// The transactions of a client's account editor. The accounts service decides who may change what. The login `guest` is
// not an account: it stands for all guests.

import { randomUUID } from 'node:crypto';
import {
  type Account,
  type AccountChange,
  accounts,
  isRefusal,
  Refusal,
  type Right,
  requireRight,
  type User,
} from '@partyline/model';
import type { Handler, Hotline } from '../client.ts';
import { bytesIn, type FieldList, parseFields, type Transaction } from '../codec/framing.ts';
import { type Fields, invert, MAX_LIST_FIELDS } from '../codec/index.ts';
import { Field, Type } from '../codec/numbers.ts';
import { accessBitmap, rightsIn, roleWith } from '../codec/privileges.ts';
import { GUEST } from './lobby.ts';
import { isGuestLogin } from './login.ts';

/** Editors are sent this in place of a password. They send it back, or a zero, for a password that is not to change. */
const HIDDEN_PASSWORD = Buffer.of(7);
const UNCHANGED = [Buffer.of(0), HIDDEN_PASSWORD];

interface Editor extends Hotline {
  actor: User;
  sessionId: string;
}

type AccountView = Pick<Account, 'name' | 'fullName' | 'rights'> & Pick<User, 'role'>;
const GUESTS: AccountView = { name: GUEST, fullName: 'Guest', role: 'guest' };

function rightsOf({ edge }: Hotline, { role, rights }: AccountView): Promise<Right[]> {
  return edge.bus.request(accounts.rights, { role, rights });
}

function describe({ codec }: Hotline, { name, fullName, role }: AccountView, rights: Right[]): Fields {
  return [
    [Field.userName, fullName || codec.spell(name)],
    [Field.login, invert(codec.fit(codec.spell(name)))],
    [Field.password, role === 'guest' ? undefined : HIDDEN_PASSWORD],
    [Field.access, accessBitmap(rights)],
  ];
}

/** Returns the new password in a form, or undefined if the password is not to change. */
function passwordIn({ codec }: Hotline, form: FieldList): string | undefined {
  const bytes = bytesIn(form, Field.password);
  return bytes && UNCHANGED.some((mark) => mark.equals(bytes)) ? undefined : codec.invertedTextIn(form, Field.password);
}

/** Returns the rights and the role that a form asks for, or neither if it leaves the rights as they were. */
function rightsChangeIn({ actor }: Editor, form: FieldList, before?: Right[]): Pick<AccountChange, 'role' | 'rights'> {
  const bitmap = bytesIn(form, Field.access);
  if (!bitmap) return {};
  const rights = rightsIn(bitmap, before);
  // An account that is saved as it was shown gets no rights of its own, so that it keeps following its role.
  if (before && accessBitmap(rights).equals(accessBitmap(before))) return {};
  return { rights, role: actor.role === 'operator' ? roleWith(rights) : undefined };
}

async function create(editor: Editor, name: string, form: FieldList): Promise<undefined> {
  const { edge, codec, actor } = editor;
  if (isGuestLogin(name)) throw new Refusal('conflict', `The login ${GUEST} exists already`);
  const details = { password: passwordIn(editor, form), fullName: codec.textIn(form, Field.userName) };
  await edge.bus.request(accounts.create, {
    id: randomUUID(),
    actor,
    name,
    ...details,
    ...rightsChangeIn(editor, form),
  });
}

async function change(editor: Editor, name: string, form: FieldList): Promise<undefined> {
  const { edge, codec, actor } = editor;
  if (isGuestLogin(name)) {
    requireRight(actor, 'changeAccount');
    if (passwordIn(editor, form)) throw new Refusal('invalid', 'Guests have no password');
    const { rights } = rightsChangeIn(editor, form, await rightsOf(editor, GUESTS));
    if (rights) await edge.bus.request(accounts.setGuestRights, { actor, rights });
    return;
  }
  const account = await edge.bus.request(accounts.get, { name });
  const typed = codec.textIn(form, Field.userName);
  const unchanged =
    typed === undefined || codec.fit(typed).equals(codec.fit(account.fullName || codec.spell(account.name)));
  await edge.bus.request(accounts.update, {
    id: account.id,
    keepSessionId: editor.sessionId,
    actor,
    password: passwordIn(editor, form),
    fullName: unchanged ? undefined : typed,
    ...rightsChangeIn(editor, form, await rightsOf(editor, account)),
  });
}

async function remove({ edge, actor }: Editor, name: string): Promise<undefined> {
  requireRight(actor, 'deleteAccount');
  if (isGuestLogin(name)) throw new Refusal('forbidden', 'Guests are switched off in the settings of the server');
  const { id } = await edge.bus.request(accounts.get, { name });
  await edge.bus.request(accounts.remove, { id, actor });
}

async function read(editor: Editor, request: Transaction): Promise<Fields> {
  requireRight(editor.actor, 'readAccounts');
  // This is the only request whose login is not inverted.
  const name = editor.codec.textIn(request, Field.login) ?? '';
  const account = isGuestLogin(name) ? GUESTS : await editor.edge.bus.request(accounts.get, { name });
  return describe(editor, account, await rightsOf(editor, account));
}

async function list(editor: Editor): Promise<Fields> {
  requireRight(editor.actor, 'readAccounts');
  const all: AccountView[] = [GUESTS];
  for await (const page of editor.edge.bus.pages(accounts.list, {})) {
    if (all.push(...page) >= MAX_LIST_FIELDS) break;
  }
  const byRole: Partial<Record<User['role'], Right[]>> = {};
  const fields: Fields = [];
  for (const account of all) {
    byRole[account.role] ??= await rightsOf(editor, { ...account, rights: undefined });
    const rights = account.rights ?? byRole[account.role] ?? [];
    fields.push([Field.data, editor.codec.nested(describe(editor, account, rights))]);
  }
  return fields;
}

const loginIn = ({ codec }: Hotline, form: FieldList): string => codec.invertedTextIn(form, Field.login);

/**
 * Applies a batch of changes. Each field of the request holds a form, which is a nested list of fields. A form with
 * only a login deletes that account, and any other form changes an account or creates it.
 */
async function changeMany(editor: Editor, request: Transaction): Promise<undefined> {
  for (const form of request.fields.map(([, bytes]) => ({ fields: parseFields(bytes) }))) {
    const [name, oldName] = [loginIn(editor, form), editor.codec.invertedTextIn(form, Field.data)];
    if (form.fields.length === 1) await remove(editor, oldName || name);
    else if (oldName && oldName !== name) throw new Refusal('forbidden', 'An account keeps its name');
    else
      await change(editor, name, form).catch((error) =>
        isRefusal(error, 'not-found') ? create(editor, name, form) : Promise.reject(error),
      );
  }
}

function row(type: number, answer: (editor: Editor, request: Transaction) => Promise<Fields | undefined>): Handler {
  return {
    type,
    stage: 'inLobby',
    handle: async (client, request, { lobby }) =>
      client.reply(
        request,
        await answer({ ...client.hotline, actor: lobby.session.user, sessionId: lobby.session.id }, request),
      ),
  };
}

export const accountHandlers: Handler[] = [
  row(Type.listAccounts, list),
  row(Type.getAccount, read),
  row(Type.changeAccounts, changeMany),
  row(Type.newAccount, (editor, request) => create(editor, loginIn(editor, request), request)),
  row(Type.setAccount, (editor, request) => change(editor, loginIn(editor, request), request)),
  row(Type.deleteAccount, (editor, request) => remove(editor, loginIn(editor, request))),
];
