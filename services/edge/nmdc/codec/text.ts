// Nothing on the wire names its encoding, and keys and status flags are not text at all. So the codec
// works on raw strings, which hold one byte in each character, and transcodes only the fields that are text.

import { linesOf, oneLine, type TextEncoding, wireNames } from '@partyline/edge-kit';

/** A name as a raw string, in the encoding of the wire. */
export type Nick = string & { readonly brand: 'nick' };

// Clients unescape a whole chat line, nick included, so a nick with an escape in it would show as another nick.
const ILLEGAL_IN_NICK = /[\s$|<>]|&(?:#36|#124|amp);/;

// COMPAT: DC++ and ncdc leave an ampersand alone unless it would read as an escape, and older clients know no `&amp;`.
const TO_ESCAPE = /[$|]|&(?=(?:#36|#124|amp);)/g;
const ESCAPES = /&amp;|&#(36|124);|\/%DCN(036|096|124|126)%\//g;

/** This begins each later line of a message. Clients show those bare, so `<admin> ...` could pass for a new message. */
const CONTINUATION = '\r\n> ';

export class WireText {
  readonly #spell: (name: string) => string;

  constructor(private readonly encoding: TextEncoding) {
    this.#spell = wireNames({ forbidden: ILLEGAL_IN_NICK, encoding });
  }

  nick(name: string): Nick {
    return this.#toRaw(this.#spell(name)) as Nick;
  }

  /** Returns the user name or stand-in that a nick spells. */
  name(nick: Nick): string {
    return this.#fromRaw(nick);
  }

  isLegal(nick: Nick): boolean {
    return !ILLEGAL_IN_NICK.test(this.name(nick));
  }

  read(raw: string): string {
    return this.#fromRaw(raw)
      .replace(ESCAPES, (_, entity, dcn) => ((entity ?? dcn) ? String.fromCharCode(Number(entity ?? dcn)) : '&'))
      .replace(/\r\n?/g, '\n');
  }

  writeLine(text: string): string {
    return this.#escaped(oneLine(text));
  }

  writeMessage(text: string): string {
    return this.#escaped(linesOf(text).join(CONTINUATION));
  }

  #escaped(text: string): string {
    return this.#toRaw(text).replace(TO_ESCAPE, (byte) => (byte === '&' ? '&amp;' : `&#${byte.charCodeAt(0)};`));
  }

  #toRaw(text: string): string {
    return this.encoding.encode(text).toString('latin1');
  }

  #fromRaw(raw: string): string {
    return this.encoding.decode(Buffer.from(raw, 'latin1'));
  }
}
