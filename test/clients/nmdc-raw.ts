// An NMDC client for scripting commands byte by byte. Every string here holds one byte in each character.

import { hex, PASSWORD, Wire } from '@partyline/testkit';
import { onTestFinished } from 'vitest';

export const LOCK = 'EXTENDEDPROTOCOLABCABCABCABCABCABC';
/** The key with which EiskaltDC++, ncdc and microdc2 all answer `LOCK`. */
export const KEY = hex('14d1c011b0a010104120d1b1b1c0c030d03010203010203010203010203010203010').toString('latin1');
export const INFO = '<test V:1,M:A,H:1/0/0,S:1>$ $DSL\x01$$0$';

export const inUtf8 = (text: string): string => Buffer.from(text).toString('latin1');

export interface Login {
  supports?: string;
  /** Whether the nick has an account. */
  account?: boolean;
  info?: string;
}

export class RawNmdc {
  /** The commands that came between the lock and the end of the user list. */
  welcome: string[] = [];

  constructor(readonly wire: Wire) {
    onTestFinished(() => wire.close());
  }

  static async dial(port: number, localAddress?: string): Promise<RawNmdc> {
    return new RawNmdc(await Wire.connect(port, localAddress));
  }

  async logIn(nick: string, { supports = 'NoHello NoGetINFO', account, info = INFO }: Login = {}): Promise<this> {
    await this.next();
    this.send(`$Supports ${supports}|$Key ${KEY}|$ValidateNick ${nick}|${account ? `$MyPass ${PASSWORD}|` : ''}`);
    this.send(`$Version 1,0091|$GetNickList|$MyINFO $ALL ${nick} ${info}|`);
    this.welcome = await this.drain();
    return this;
  }

  send(raw: string): void {
    this.wire.write(Buffer.from(raw, 'latin1'));
  }

  /** Returns the next command, without its pipe. */
  async next(): Promise<string> {
    return (await this.wire.through('|')).toString('latin1').slice(0, -1);
  }

  /** Passes over commands until one begins with `start`. */
  async find(start: string): Promise<string> {
    for (;;) {
      const command = await this.next();
      if (command.startsWith(start)) return command;
    }
  }

  /** Sends a command, and returns the hub's next notice. */
  async refusalOf(raw: string): Promise<string> {
    this.send(raw);
    return (await this.find('<server> ')).slice('<server> '.length);
  }

  /** Returns all that the hub has sent so far. It sends an unknown command, whose answer marks the end. */
  async drain(): Promise<string[]> {
    this.send('$Mark|');
    const raw = (await this.wire.through('<server> This hub does not support &#36;Mark|')).toString('latin1');
    return raw.split('|').slice(0, -2);
  }

  /** Returns all that comes before the other side hangs up. */
  async rest(): Promise<string> {
    return (await this.wire.rest()).toString('latin1');
  }
}
