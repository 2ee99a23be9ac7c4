import { Chat, type ChatListener, type Conversation, type Line, type Person } from './chat.ts';
import { avatar, byId, element } from './dom.ts';
import { addToLog, scrollToEnd, showLog } from './log.ts';

const text = byId<HTMLTextAreaElement>('text');
const menu = byId('menu');

function showMenu(open: boolean): void {
  menu.ariaExpanded = String(open);
  byId('chat').classList.toggle('menu-open', open);
}

/** Fills a list and leaves unchanged rows alone, so that a busy room loses neither a click nor the keyboard focus. */
function fillList(id: string, buttons: HTMLButtonElement[]): void {
  const list = byId(id);
  const focused = list.querySelector<HTMLButtonElement>(':focus')?.value;
  for (const [index, button] of buttons.entries()) {
    const row = list.children[index] ?? list.appendChild(element('li', {}));
    if (!button.isEqualNode(row.firstChild)) row.replaceChildren(button);
  }
  while (list.childElementCount > buttons.length) list.lastElementChild?.remove();
  if (focused) [...list.querySelectorAll('button')].find(({ value }) => value === focused)?.focus();
}

/** Shows one user's chat, and passes on what she does. */
export class View implements ChatListener {
  readonly chat: Chat;
  #shown: Conversation | undefined;
  #drawing = false;
  /** The unsent text of each conversation, kept apart so that it cannot go to the wrong reader. */
  readonly #drafts = new Map<Conversation | undefined, string>();

  constructor(
    name: string,
    lobby: string,
    private readonly serverName: string,
  ) {
    this.chat = new Chat(name, lobby, this);
    byId('me').replaceChildren(avatar(name), element('b', {}, name));
    byId('composer').onsubmit = (event) => {
      event.preventDefault();
      this.#send();
    };
    text.onkeydown = (event) => {
      if (event.key !== 'Enter' || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      this.#send();
    };
    menu.onclick = () => showMenu(menu.ariaExpanded !== 'true');
    byId('log').onclick = () => showMenu(false);
    document.onkeydown = (event) => {
      if (event.key === 'Escape') showMenu(false);
    };
    window.onfocus = () => {
      this.chat.listRooms();
      this.changed();
    };
    window.onresize = scrollToEnd;
    this.#draw();
    text.focus();
  }

  added(conversation: Conversation, line: Line): void {
    if (conversation === this.#shown) addToLog(conversation, line);
  }

  /** Schedules one redraw for any number of changes, since entering a full room causes hundreds. */
  changed(): void {
    if (this.#drawing) return;
    this.#drawing = true;
    setTimeout(() => this.#draw());
  }

  get #canSend(): boolean {
    const { connection, current } = this.chat;
    return connection !== undefined && (current.kind === 'direct' || current.state === 'in');
  }

  #send(): void {
    if (!this.#canSend || text.value.trim() === '') return;
    this.chat.say(text.value.trimEnd());
    text.value = '';
    text.focus();
    scrollToEnd();
  }

  #draw(): void {
    const { current, conversations } = this.chat;
    const all = [...conversations.values()];
    const directs = all.filter(({ kind }) => kind === 'direct');
    const people = [...current.people.values()].sort((one, other) => one.nick.localeCompare(other.nick));
    this.#drawing = false;
    if (this.#shown !== current) {
      this.#drafts.set(this.#shown, text.value);
      text.value = this.#drafts.get(current) ?? '';
      this.#shown = current;
      showLog(current);
    }
    if (!document.hidden) current.unread = 0;

    const unread = all.reduce((sum, conversation) => sum + conversation.unread, 0);
    document.title = `${unread > 0 ? `(${unread}) ` : ''}${current.title} · ${this.serverName}`;
    menu.classList.toggle('unread', unread > 0);
    byId('title').textContent = current.title;
    byId('topic').textContent =
      current.kind === 'room' ? current.topic : 'Only the two of you are in this conversation';
    text.placeholder = `Message ${current.title}`;
    byId<HTMLButtonElement>('send').disabled = !this.#canSend;

    const buttonsFor = (some: Conversation[]): HTMLButtonElement[] =>
      some.map((each) => this.#conversationButton(each));
    fillList('rooms', buttonsFor(all.filter(({ kind }) => kind === 'room')));
    fillList('directs', buttonsFor(directs));
    fillList(
      'people',
      people.map((person) => this.#personButton(person)),
    );
    byId('directs-title').hidden = directs.length === 0;
    Object.assign(byId('people-title'), { hidden: people.length === 0, textContent: `People · ${people.length}` });
  }

  #conversationButton(conversation: Conversation): HTMLButtonElement {
    const { kind, title, unread, address, state } = conversation;
    const icon = kind === 'room' ? element('span', { className: 'hash', ariaHidden: 'true' }, '#') : avatar(title);
    const badge = unread > 0 && element('span', { className: 'badge', title: 'unread' }, String(unread));
    const ariaCurrent = String(conversation === this.chat.current);
    const className = kind === 'room' && state === 'out' ? 'faint' : '';
    const onclick = this.#opening(() => this.chat.show(conversation));
    return element(
      'button',
      { value: address, ariaCurrent, className, onclick },
      icon,
      element('bdi', {}, title),
      badge,
    );
  }

  #personButton(person: Person): HTMLButtonElement {
    const { nick, address, via, away } = person;
    const self = nick === this.chat.current.nick;
    const note = element('small', {}, self ? 'you' : away ? 'away' : via);
    const onclick = this.#opening(() => this.chat.writeTo(person));
    const properties = { value: nick, title: address, className: away ? 'faint' : '', disabled: self, onclick };
    return element('button', properties, avatar(nick), element('bdi', {}, nick), note);
  }

  #opening(open: () => void): () => void {
    return () => {
      open();
      this.#draw();
      showMenu(false);
      text.focus();
    };
  }
}
