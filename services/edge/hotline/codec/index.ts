// Reads text and names from transactions, and builds transactions, in the server's text encoding.

import {
  clip,
  inGroups,
  linesOf,
  plainText,
  prefixedLines,
  sized16,
  splitText,
  type TextEncoding,
  u16,
  u32,
  wireNames,
} from '@partyline/edge-kit';
import {
  bytesIn,
  encodeFields,
  encodeTransaction,
  type FieldList,
  type RawField,
  type Transaction,
} from './framing.ts';
import { Field, Type } from './numbers.ts';
import { PathNames } from './path-names.ts';

/** A list of files, news groups or accounts is one transaction, so it is cut off soon after this many entries. */
export const MAX_LIST_FIELDS = 10_000;

const MAX_TEXT_BYTES = 8192;
const MAX_NAME_BYTES = 31;
const NAME_COLUMNS = 13;
/** In a line of chat, a colon before a space would end the name early, and three stars would begin an action. */
const MISLEADING_IN_NAME = /:(\s|$)|^\*(\*\*|$)/;

/**
 * The fields of a transaction to be sent. A field whose value is undefined is left out. A text that is too long is cut,
 * so use `Codec.messages` for one that should be split.
 */
export type Fields = [id: number, value: Buffer | string | number | undefined][];

export interface ListedUser {
  id: number;
  icon: number;
  flags: number;
  name: string;
}

/** Flips every bit, which is how logins and passwords are obscured on the wire. */
export const invert = (bytes: Buffer): Buffer => Buffer.from(bytes.map((byte) => ~byte));

export class Codec {
  readonly fileNames: PathNames;
  readonly newsNames: PathNames;
  /** Returns a user's name as Hotline shows it, which is a stand-in if the real one is unsafe or does not fit. */
  readonly spell: (name: string) => string;
  #lastId = 0;

  constructor(
    readonly encoding: TextEncoding,
    /** Limits the lines of a chat message, each of which repeats its author's name. */
    private readonly foldLines = (text: string): string => text,
  ) {
    this.fileNames = new PathNames(encoding, true);
    this.newsNames = new PathNames(encoding, false);
    this.spell = wireNames({ forbidden: MISLEADING_IN_NAME, encoding, maxBytes: MAX_NAME_BYTES });
  }

  textIn(transaction: FieldList, field: number): string | undefined {
    const bytes = bytesIn(transaction, field);
    return bytes && this.encoding.decode(bytes).replace(/\r\n?/g, '\n');
  }

  invertedTextIn(transaction: FieldList, field: number): string {
    return this.encoding.decode(invert(bytesIn(transaction, field) ?? Buffer.alloc(0)));
  }

  /** Encodes a text with Hotline's CR line ends. If it is too long, it is cut between two characters. */
  fit(text: string, maxBytes = MAX_TEXT_BYTES): Buffer {
    return this.encoding.encode(clip(linesOf(text).join('\r'), maxBytes, this.encoding.byteLength));
  }

  /** Encodes a list of fields as the value of another field. */
  nested(fields: Fields): Buffer {
    return encodeFields(this.#raw(fields));
  }

  /** Encodes a transaction that is not a reply. */
  event(type: number, fields: Fields): Buffer {
    this.#lastId = (this.#lastId % 0xffff_ffff) + 1;
    return encodeTransaction({ isReply: false, type, id: this.#lastId, error: 0, fields: this.#raw(fields) });
  }

  /** COMPAT: Net::Hotline recognises a reply only if its type is zero. */
  reply({ id }: Transaction, fields: Fields, error = 0): Buffer {
    return encodeTransaction({ isReply: true, type: 0, id, error, fields: this.#raw(fields) });
  }

  errorReply(request: Transaction, text: string): Buffer {
    return this.reply(request, [[Field.errorText, text]], 1);
  }

  /**
   * Encodes as many server messages as the text needs. Each has `fields`, and its text begins with `prefix`.
   * COMPAT: the text comes last, because Net::Hotline takes any field that it does not know for the text.
   */
  messages(fields: Fields, text: string, prefix = ''): Buffer {
    const { byteLength } = this.encoding;
    const parts = splitText(plainText(text), MAX_TEXT_BYTES - byteLength(prefix), byteLength);
    return Buffer.concat(parts.map((part) => this.event(Type.serverMessage, [...fields, [Field.data, prefix + part]])));
  }

  /**
   * Encodes a line of chat. A long name overflows its column, because `administrator2` would speak as `administrator`
   * if it were cut to fit.
   */
  speech(name: string, text: string, chatId?: number): Buffer {
    return this.#chat(`\r${this.spell(name).padStart(NAME_COLUMNS)}:  `, text, chatId);
  }

  /** Encodes an action (`/me`). COMPAT: Net::Hotline recognises one by the space before the stars. */
  action(name: string, text: string, chatId?: number): Buffer {
    return this.#chat(`\r *** ${this.spell(name)} `, text, chatId);
  }

  userWithInfo({ id, icon, flags, name }: ListedUser): Buffer {
    return Buffer.concat([u16(id), u16(icon), u16(flags), sized16(this.encoding.encode(this.spell(name)))]);
  }

  #chat(prefix: string, text: string, chatId: number | undefined): Buffer {
    const { byteLength, encode } = this.encoding;
    const texts = inGroups(
      prefixedLines(prefix, this.foldLines(text), MAX_TEXT_BYTES, byteLength).map(encode),
      MAX_TEXT_BYTES,
    );
    const where: Fields = chatId ? [[Field.chatId, u32(chatId)]] : [];
    return Buffer.concat(
      texts.map((lines) => this.event(Type.chatMessage, [...where, [Field.data, Buffer.concat(lines)]])),
    );
  }

  #raw(fields: Fields): RawField[] {
    const raw: RawField[] = [];
    for (const [id, value] of fields) if (value !== undefined) raw.push([id, this.#bytesOf(value)]);
    return raw;
  }

  #bytesOf(value: Buffer | string | number): Buffer {
    if (typeof value === 'number') return value > 0xffff ? u32(value) : u16(value);
    return typeof value === 'string' ? this.fit(value) : value;
  }
}
