import './style.css';
import { Connection, type Login, Refused } from './connection.ts';
import { byId } from './dom.ts';
import { askLogin, letIn, prepareDoor, type SignInOptions } from './sign-in-form.ts';
import { View } from './view.ts';

const LONGEST_PAUSE_MS = 10_000;
/** A guest's own name stays taken until the server has noticed that her connection broke. */
const REFUSALS_TO_OUTLAST = 8;

interface Facts extends SignInOptions {
  serverName: string;
  domain: string;
  lobby: string;
}

const facts: Facts = await (await fetch('chat.json')).json();

async function connect(login: Login): Promise<Connection> {
  const connection = new Connection(facts.domain);
  try {
    await connection.logIn(login);
    return connection;
  } catch (error) {
    connection.close();
    throw error;
  }
}

async function reconnect(login: Login): Promise<Connection> {
  let refusals = 0;
  for (let pause = 500; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
    await new Promise((resolve) => setTimeout(resolve, pause * (1 + Math.random())));
    try {
      return await connect({ ...login, register: false });
    } catch (error) {
      if (error instanceof Refused && (login.password !== undefined || ++refusals > REFUSALS_TO_OUTLAST)) throw error;
    }
  }
}

/** Runs the chat for one login, reconnecting as needed, until the server refuses or disconnects the user. */
async function visit(login: Login): Promise<never> {
  let connection = await connect(login);
  letIn(login);
  const view = new View(login.name, facts.lobby, facts.serverName);
  for (;;) {
    byId('status').textContent = '';
    view.chat.connected(connection);
    const reason = await connection.ended;
    view.chat.connection = undefined;
    if (reason instanceof Refused) throw reason;
    byId('status').textContent = 'The connection was lost. Trying again…';
    view.changed();
    connection = await reconnect(login);
  }
}

for (const heading of document.querySelectorAll('.server-name')) heading.textContent = facts.serverName;
byId('leave').onclick = () => location.reload();
prepareDoor(facts);
for (let refusal = ''; ; ) {
  document.title = facts.serverName;
  refusal = await visit(await askLogin(refusal)).catch(({ message }: Error) => message);
}
