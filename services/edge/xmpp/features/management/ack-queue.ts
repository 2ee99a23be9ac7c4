import { StreamError } from '../../errors.ts';
import { xml } from '../../xml/element.ts';

export const xmlns = 'urn:xmpp:sm:3';

const WRAP = 2 ** 32;

export interface Unacknowledged {
  readonly number: number;
  readonly at: number;
  text: string;
  readonly delivered?: () => void;
}

/** Returns a count as it goes on the wire, where it wraps around at 2^32. */
export function counter(count: number): string {
  return String(count % WRAP);
}

export function parseCounter(text: string | undefined): number | undefined {
  return text !== undefined && /^\d{1,10}$/.test(text) && Number(text) < WRAP ? Number(text) : undefined;
}

/** The stanzas that were sent and are not acknowledged yet. */
export class AckQueue {
  #entries: Unacknowledged[] = [];
  #length = 0;
  #sent: number;
  #acknowledged: number;
  /** The number of the last stanza whose text was dropped, and which therefore cannot be sent again. */
  #forgottenThrough = 0;

  constructor(
    private readonly maxLength: number,
    start = 0,
  ) {
    this.#sent = this.#acknowledged = start;
  }

  get entries(): readonly Unacknowledged[] {
    return this.#entries;
  }

  get settled(): boolean {
    return this.#acknowledged === this.#sent;
  }

  /** Whether every stanza that the client has not acknowledged can still be sent again. */
  get whole(): boolean {
    return this.#acknowledged >= this.#forgottenThrough;
  }

  /**
   * Records a sent stanza. A full queue drops its texts rather than hold up the sender, because the acknowledgement
   * that would empty it may be waiting behind the very request whose long answer fills it.
   */
  add(text: string, delivered?: () => void): void {
    if (this.#length > this.maxLength) {
      this.#entries = this.#entries.filter((entry) => entry.delivered);
      for (const entry of this.#entries) entry.text = '';
      this.#length = 0;
      this.#forgottenThrough = this.#sent;
    }
    this.#entries.push({ number: ++this.#sent, at: Date.now(), text, delivered });
    this.#length += text.length;
  }

  acknowledge(h: number): void {
    const advance = (h - (this.#acknowledged % WRAP) + WRAP) % WRAP;
    // This count is older than one that was handled already, so it is ignored.
    if (WRAP - advance <= Math.min(this.#acknowledged, WRAP / 2)) return;
    if (this.#acknowledged + advance > this.#sent) {
      const detail = xml('handled-count-too-high', { xmlns, h: counter(h), 'send-count': counter(this.#sent) });
      throw new StreamError('undefined-condition', 'You acknowledged more stanzas than were sent', detail);
    }
    this.#acknowledged += advance;
    const firstLeft = this.#entries.findIndex(({ number }) => number > this.#acknowledged);
    for (const { text, delivered } of this.#entries.splice(0, firstLeft < 0 ? this.#entries.length : firstLeft)) {
      this.#length -= text.length;
      delivered?.();
    }
  }
}
