// Text and names, into and out of transactions.

import { linesOf, prefixedLines, splitText, type TextEncoding, u16, u32, wireNames } from '@partyline/edge-kit';
import { bytesIn, encodeTransaction, type RawField, type Transaction } from './framing.ts';
import { Field, Type } from './numbers.ts';

const MAX_TEXT_BYTES = 8192;
const MAX_NAME_BYTES = 31;
const NAME_COLUMNS = 13;
/** In a line of chat, a colon before a space would end the name early, and three stars would begin an action. */
const MISLEADING_IN_NAME = /:(\s|$)|^\*(\*\*|$)/;

/** A field without a value is left out. A text is cut to fit; `messages` splits one instead. */
export type Fields = [id: number, value: Buffer | string | number | undefined][];

export interface ListedUser {
  id: number;
  icon: number;
  flags: number;
  name: string;
}

export class Codec {
  readonly spell: (name: string) => string;
  #lastId = 0;

  constructor(private readonly encoding: TextEncoding) {
    this.spell = wireNames({ forbidden: MISLEADING_IN_NAME, encoding, maxBytes: MAX_NAME_BYTES });
  }

  textIn(transaction: Transaction, field: number): string | undefined {
    const bytes = bytesIn(transaction, field);
    return bytes && this.encoding.decode(bytes).replace(/\r\n?/g, '\n');
  }

  /** Logins and passwords travel with every bit flipped. */
  invertedTextIn(transaction: Transaction, field: number): string {
    return this.encoding.decode(Buffer.from(bytesIn(transaction, field)?.map((byte) => ~byte) ?? []));
  }

  /** A transaction that the server begins. */
  event(type: number, fields: Fields): Buffer {
    this.#lastId = (this.#lastId % 0xffff_ffff) + 1;
    return encodeTransaction({ isReply: false, type, id: this.#lastId, error: 0, fields: this.#raw(fields) });
  }

  /** COMPAT: Net::Hotline knows a reply only if its type is zero. */
  reply({ id }: Transaction, fields: Fields, error = 0): Buffer {
    return encodeTransaction({ isReply: true, type: 0, id, error, fields: this.#raw(fields) });
  }

  errorReply(request: Transaction, text: string): Buffer {
    return this.reply(request, [[Field.errorText, text]], 1);
  }

  /**
   * As many server messages as the text needs, each with `fields` and beginning with `prefix`.
   * COMPAT: the text comes last, because Net::Hotline takes any field it does not know for the text.
   */
  messages(fields: Fields, text: string, prefix = ''): Buffer {
    const { byteLength } = this.encoding;
    const parts = splitText(linesOf(text).join('\n'), MAX_TEXT_BYTES - byteLength(prefix), byteLength);
    return Buffer.concat(parts.map((part) => this.event(Type.serverMessage, [...fields, [Field.data, prefix + part]])));
  }

  /** A long name overflows its column. Cut to fit, `administrator2` would speak as `administrator`. */
  speech(name: string, text: string): Buffer {
    return this.#chat(`\r${this.spell(name).padStart(NAME_COLUMNS)}:  `, text);
  }

  /** COMPAT: Net::Hotline knows an action by the space before the stars. */
  action(name: string, text: string): Buffer {
    return this.#chat(`\r *** ${this.spell(name)} `, text);
  }

  userWithInfo({ id, icon, flags, name }: ListedUser): Buffer {
    const spelled = this.encoding.encode(this.spell(name));
    return Buffer.concat([u16(id), u16(icon), u16(flags), u16(spelled.length), spelled]);
  }

  #chat(prefix: string, text: string): Buffer {
    const { byteLength, encode } = this.encoding;
    const texts: Buffer[][] = [];
    let room = 0;
    for (const line of prefixedLines(prefix, text, MAX_TEXT_BYTES, byteLength).map(encode)) {
      if (line.length > room) {
        texts.push([]);
        room = MAX_TEXT_BYTES;
      }
      texts.at(-1)?.push(line);
      room -= line.length;
    }
    return Buffer.concat(texts.map((lines) => this.event(Type.chatMessage, [[Field.data, Buffer.concat(lines)]])));
  }

  #raw(fields: Fields): RawField[] {
    return fields.flatMap(([id, value]): RawField[] => (value === undefined ? [] : [[id, this.#bytesOf(value)]]));
  }

  #bytesOf(value: Buffer | string | number): Buffer {
    if (typeof value === 'number') return value > 0xffff ? u32(value) : u16(value);
    if (typeof value !== 'string') return value;
    const [fitting = ''] = splitText(linesOf(value).join('\r'), MAX_TEXT_BYTES, this.encoding.byteLength);
    return this.encoding.encode(fitting);
  }
}
