import { type Child, h } from './dom.ts';

const NEAR_THE_END_PX = 40;

/**
 * A box to which lines are added at the bottom. It scrolls along unless the reader has scrolled up, and drops the
 * oldest line when it is full.
 */
export class Feed {
  readonly element: HTMLElement;
  #following = true;
  #scrollDue = false;

  constructor(
    label: string,
    whileEmpty: string,
    private readonly capacity = 500,
  ) {
    const onscroll = (): void => {
      const { scrollHeight, scrollTop, clientHeight } = this.element;
      if (!this.#scrollDue) this.#following = scrollHeight - scrollTop - clientHeight < NEAR_THE_END_PX;
    };
    this.element = h('div', { className: 'feed', role: 'log', ariaLabel: label, tabIndex: 0, onscroll });
    this.element.dataset.empty = whileEmpty;
  }

  add(line: HTMLElement): void {
    this.element.append(line);
    if (this.element.childElementCount > this.capacity) this.element.firstElementChild?.remove();
    if (!this.#following || this.#scrollDue) return;
    this.#scrollDue = true;
    requestAnimationFrame(() => {
      this.#scrollDue = false;
      this.element.scrollTop = this.element.scrollHeight;
    });
  }
}

export function line(time: string, ...content: Child[]): HTMLElement {
  return h('div', 'line', h('time', {}, time), h('div', {}, content));
}
