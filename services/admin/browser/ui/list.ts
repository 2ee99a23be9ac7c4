import { get, type ListPage } from '../api.ts';
import { type Child, fill, h } from './dom.ts';
import { button, messageOf } from './parts.ts';

const ROWS_AT_ONCE = 100;

interface ListOptions<Item> {
  /** The route that lists the items. With several, their items are shown one route after the other. */
  route: string | string[];
  /** The function that renders each column's cell, by the column's heading. */
  columns: Record<string, (item: Item) => Child>;
  actions?(item: Item): Child;
  /** The text that is shown when there are no rows. */
  empty: string;
  /** Returns the text that the filter box searches. Without this function, there is no such box. */
  search?(item: Item): string;
  /** Compares two items. Only the items that have been fetched so far are sorted. */
  order?(a: Item, b: Item): number;
}

/** A table that shows a paged list of the API. It fetches only as many pages as its rows need. */
export class List<Item> {
  readonly element: HTMLElement;
  readonly #body = h('tbody');
  readonly #note = h('p', 'note', 'Loading…');
  readonly #filter = h('input', {
    type: 'search',
    placeholder: 'Filter',
    ariaLabel: 'Filter',
    oninput: () => this.#show(),
  });
  readonly #more = button('Show more', () => this.#showMore(), 'more');
  readonly #table: HTMLElement;
  /** The rows, by their item's JSON. A row whose item has not changed is kept, so it keeps the keyboard's focus. */
  #rows = new Map<string, HTMLElement>();
  #pages = new Map<string, Promise<ListPage<Item>>>();
  #wanted = ROWS_AT_ONCE;
  /** Counts the calls of `#show`, so that a slow call does not overwrite the result of a later one. */
  #generation = 0;

  constructor(private readonly options: ListOptions<Item>) {
    const headings = Object.keys(options.columns).map((title) => h('th', { scope: 'col' }, title));
    const actions = options.actions && h('th', { scope: 'col' }, h('span', 'unseen', 'Actions'));
    this.#table = h('table', { hidden: true }, h('thead', {}, h('tr', {}, headings, actions)), this.#body);
    this.#more.hidden = true;
    this.element = h('div', 'list', options.search && this.#filter, this.#table, this.#note, this.#more);
    void this.#show();
  }

  readonly reload = (): Promise<void> => {
    this.#pages = new Map();
    return this.#show();
  };

  #showMore(): Promise<void> {
    this.#wanted += ROWS_AT_ONCE;
    return this.#show();
  }

  async #matches(): Promise<Item[]> {
    const { route, search, order } = this.options;
    const sought = this.#filter.value.trim().toLowerCase();
    const pages = this.#pages;
    const found: Item[] = [];
    for (const source of [route].flat()) {
      for (let cursor: string | null = ''; cursor !== null && found.length <= this.#wanted; ) {
        const key: string = `${source} ${cursor}`;
        const page: Promise<ListPage<Item>> =
          pages.get(key) ?? get(source, { limit: 500, cursor: cursor || undefined });
        pages.set(key, page);
        const { items, next } = await page;
        found.push(...items.filter((item) => !search || search(item).toLowerCase().includes(sought)));
        cursor = next;
      }
    }
    return order ? found.sort(order) : found;
  }

  async #show(): Promise<void> {
    const generation = ++this.#generation;
    try {
      const items = await this.#matches();
      if (generation !== this.#generation) return;
      this.#place(items.slice(0, this.#wanted));
      this.#more.hidden = items.length <= this.#wanted;
      this.#table.hidden = items.length === 0;
      fill(this.#note, items.length === 0 && (this.#filter.value ? 'Nothing matches.' : this.options.empty));
    } catch (error) {
      if (generation === this.#generation)
        fill(this.#note, h('span', 'problem', messageOf(error)), ' ', button('Try again', this.reload));
    }
  }

  #place(items: Item[]): void {
    const rows = new Map<string, HTMLElement>();
    for (const item of items) {
      const key = JSON.stringify(item);
      rows.set(
        rows.has(key) ? key + rows.size : key,
        (rows.has(key) ? undefined : this.#rows.get(key)) ?? this.#row(item),
      );
    }
    for (const [key, row] of this.#rows) if (rows.get(key) !== row) row.remove();
    for (const [index, row] of [...rows.values()].entries()) {
      const present = this.#body.children[index] ?? null;
      if (present !== row) this.#body.insertBefore(row, present);
    }
    this.#rows = rows;
  }

  #row(item: Item): HTMLElement {
    const { columns, actions } = this.options;
    const cells = Object.entries(columns).map(([title, content]) => {
      const cell = h('td', {}, content(item));
      cell.dataset.label = title;
      return cell;
    });
    return h('tr', {}, cells, actions && h('td', 'actions', h('div', 'buttons', actions(item))));
  }
}
