import { defineEdge, type Edge, type Link, type Seat, type Session, startEdgeHost } from '@partyline/edge-kit';
import type { InboxEntry, Refusal, RoomEvent } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { PASSWORD } from './test-settings.ts';

/** A user who speaks the shared model itself, and keeps all that they are told. */
export class ModelUser implements Link {
  readonly congested = false;
  readonly events: RoomEvent[] = [];
  readonly received: (InboxEntry & { delayed: boolean })[] = [];
  readonly notices: string[] = [];
  session!: Session;
  closed = false;
  closeReason: Refusal | undefined;

  constructor(readonly address: string) {}

  get roomTexts(): string[] {
    return this.events.flatMap((event) => (event.kind === 'message' ? event.message.text : []));
  }

  get directTexts(): string[] {
    return this.received.map(({ message }) => message.text);
  }

  join(name: string, options?: Parameters<Session['join']>[2]): Promise<Seat> {
    const keep = (event: RoomEvent): unknown => this.events.push(event);
    return this.session.join({ name }, { entered: (_seat, event) => keep(event), changed: keep, left: keep }, options);
  }

  /** Begins to receive direct messages. With `acknowledge` off, they still count as undelivered. */
  openInbox({ acknowledge = true } = {}): Promise<void> {
    return this.session.openInbox({
      received: (entry, { delayed, done }) => {
        this.received.push({ ...entry, delayed });
        if (acknowledge) done();
      },
    });
  }

  async drained(): Promise<void> {}

  attach(): void {}

  notice(text: string): void {
    this.notices.push(text);
  }

  close(reason?: Refusal): void {
    this.closed = true;
    this.closeReason ??= reason;
  }
}

/** An edge without a protocol, with a lease of its own: for testing the core and `edge-kit` apart from any codec. */
export class ModelEdge {
  private constructor(readonly edge: Edge) {}

  static async start(runtime: Runtime): Promise<ModelEdge> {
    const host = await startEdgeHost(runtime);
    return new Promise((resolve) => {
      const start = async (edge: Edge): Promise<void> => resolve(new ModelEdge(edge));
      void defineEdge({ name: 'model', settings: {}, start }).start(host, {} as never);
    });
  }

  async guest(name: string, { address = '127.0.0.1', ...identity }: GuestOptions = {}): Promise<ModelUser> {
    const user = new ModelUser(address);
    user.session = await this.edge.signIn(user, { guest: name, ...identity });
    return user;
  }

  async account(name: string, { address = '127.0.0.1', password = PASSWORD } = {}): Promise<ModelUser> {
    const user = new ModelUser(address);
    const { user: account } = await this.edge.authenticate(user, name, { scheme: 'password', password });
    user.session = await this.edge.signIn(user, { account });
    return user;
  }
}

interface GuestOptions {
  address?: string;
  numberIfTaken?: boolean;
  reachable?: boolean;
}
