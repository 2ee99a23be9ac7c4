// The login form that is shown before the chat.

import type { Login } from './connection.ts';
import { byId } from './dom.ts';

const REMEMBERED = 'chat.name';
const MOODS = 'Amber Brave Calm Eager Jolly Keen Lucky Merry Nimble Quiet Sunny Witty'.split(' ');
const ANIMALS = 'Badger Crane Finch Fox Heron Lynx Marten Otter Owl Panda Robin Wren'.split(' ');

export interface SignInOptions {
  guests: boolean;
  registration: boolean;
}

const door = byId<HTMLFormElement>('door');
const name = byId<HTMLInputElement>('name');
const password = byId<HTMLInputElement>('password');
const enter = byId<HTMLButtonElement>('enter');
const way = door.elements.namedItem('way') as RadioNodeList;

const anyOf = (words: string[]): string => words[Math.floor(Math.random() * words.length)] ?? '';
const suggestion = `${anyOf(MOODS)}${anyOf(ANIMALS)}${10 + Math.floor(Math.random() * 90)}`;

/** A browser may refuse a page its storage, and then nothing is remembered. */
function storage(): Storage | undefined {
  try {
    return localStorage;
  } catch {
    return undefined;
  }
}

function showWay(): void {
  const guest = way.value === 'guest';
  byId('password-row').hidden = password.disabled = guest;
  password.autocomplete = way.value === 'register' ? 'new-password' : 'current-password';
  if (guest) name.value ||= suggestion;
  else if (name.value === suggestion) name.value = '';
}

export function prepareDoor({ guests, registration }: SignInOptions): void {
  if (!guests) door.querySelector('[value=guest]')?.parentElement?.remove();
  if (!registration) door.querySelector('[value=register]')?.parentElement?.remove();
  byId('ways').hidden = !guests && !registration;
  const [lastWay = '', ...lastName] = storage()?.getItem(REMEMBERED)?.split(':') ?? [];
  way.value = guests && lastWay !== 'account' ? 'guest' : 'account';
  name.value = lastName.join(':');
  byId('ways').onchange = showWay;
  showWay();
}

/** Shows the login form until it is submitted. `refusal` says why the last login failed or ended. */
export async function askLogin(refusal = ''): Promise<Login> {
  byId('chat').hidden = true;
  door.hidden = enter.disabled = false;
  byId('refusal').textContent = refusal;
  (way.value === 'guest' && !refusal ? enter : name).focus();
  await new Promise<void>((resolve) => {
    door.onsubmit = (event) => {
      event.preventDefault();
      resolve();
    };
  });
  enter.disabled = true;
  return {
    name: name.value.trim(),
    password: password.disabled ? undefined : password.value,
    register: way.value === 'register',
  };
}

export function letIn(login: Login): void {
  way.value = login.password === undefined ? 'guest' : 'account';
  storage()?.setItem(REMEMBERED, `${way.value}:${login.name}`);
  password.value = '';
  door.hidden = true;
  byId('chat').hidden = false;
}
