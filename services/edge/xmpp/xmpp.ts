import type { Edge } from '@partyline/edge-kit';
import { type Message, type User, withDomain } from '@partyline/model';
import { localpartOf, normalDomain } from './jid.ts';
import type { Settings } from './settings.ts';
import { Tunnels } from './transports/tunnels.ts';

/** What all streams and features share: the edge, its domains, and the addresses of users and rooms in them. */
export class Xmpp {
  readonly tunnels: Tunnels;
  readonly domain: string;
  readonly roomDomain: string;
  readonly uploadDomain: string;

  constructor(
    readonly edge: Edge<Settings>,
    /** The domains that the server has had before. */
    private readonly formerDomains: string[] = [],
  ) {
    const { domain } = edge.runtime.settings;
    this.tunnels = new Tunnels(edge.runtime);
    this.domain = normalDomain(domain) ?? domain;
    this.roomDomain = `conference.${this.domain}`;
    this.uploadDomain = `upload.${this.domain}`;
  }

  /** Returns the bare JID of a user of any protocol. */
  addressOf({ name }: Pick<User, 'name'>): string {
    return `${localpartOf(name)}@${this.domain}`;
  }

  /** Returns a stored message with any former domain in its addresses replaced by the current one. */
  withCurrentDomain<Stored extends Message>(message: Stored): Stored {
    const stored = message.native?.xmpp;
    if (stored === undefined || this.formerDomains.length === 0) return message;
    const xmpp = this.formerDomains.reduce((text, former) => withDomain(text, former, this.domain), stored);
    return { ...message, native: { ...message.native, xmpp } };
  }

  roomAddress(name: string): string {
    return `${localpartOf(name)}@${this.roomDomain}`;
  }
}
