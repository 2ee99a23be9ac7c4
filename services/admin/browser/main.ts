import './styles/base.css';
import './styles/layout.css';
import './styles/parts.css';
import './styles/live.css';
import type { ServerView } from '../routes/cluster.ts';
import type { BearerView } from '../routes/tokens.ts';
import { apiEvents, get, Problem, token } from './api.ts';
import { showShell } from './shell.ts';
import { applyTheme } from './theme.ts';
import { field } from './ui/dialog.ts';
import { fill, h } from './ui/dom.ts';
import { messageOf } from './ui/parts.ts';

const NOT_ACCEPTED = 'That token is not accepted.';

function showSignIn(problem = ''): void {
  const secret = h('input', { type: 'password', required: true, autocomplete: 'current-password' });
  const remember = field.toggle('Stay signed in on this device');
  const onsubmit = (event: Event): void => {
    event.preventDefault();
    token.forget();
    token.set(secret.value.trim(), remember.read());
    void signIn();
  };
  const form = h(
    'form',
    { className: 'card', onsubmit },
    h('img', { src: 'icon.svg', ariaHidden: 'true' }),
    h('h1', {}, 'Partyline console'),
    h('p', 'muted', 'The first token is in the data folder: ', h('code', {}, 'cat data/admin-token')),
    h('label', 'field', h('span', {}, 'Token'), secret),
    remember.element,
    h('p', { className: 'problem', role: 'alert' }, problem),
    h('button', 'primary', 'Sign in'),
  );
  document.body.className = 'signed-out';
  fill(document.body, h('main', {}, form));
  secret.focus();
}

async function signIn(): Promise<void> {
  const signedIn = new AbortController();
  const signOut = (problem?: string): void => {
    signedIn.abort();
    token.forget();
    showSignIn(problem);
  };
  // A token with anything but printable ASCII is wrong, and `fetch` may refuse to put it in a header.
  if (!/^[ -~]+$/.test(token.get() ?? '')) return signOut(NOT_ACCEPTED);
  try {
    const [bearer, server] = await Promise.all([get<BearerView>('/tokens/current'), get<ServerView>('/server')]);
    const { signal } = signedIn;
    apiEvents.addEventListener('refused', () => signOut('Your token is no longer accepted.'), { signal });
    showShell({ bearer, server, signal }, () => signOut());
  } catch (error) {
    if (error instanceof Problem && error.status === 401) signOut(NOT_ACCEPTED);
    else showSignIn(messageOf(error));
  }
}

applyTheme();
if (token.get() === null) showSignIn();
else void signIn();
