// The rooms, files and conversation that the actors try to get at.

import { eventually, uniqueName } from '@partyline/testkit';
import { expect } from 'vitest';
import { nmdc } from '../clients/nmdc.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { adminFile } from '../files/web.ts';

export const SECRET = 'for your eyes only';
const ROOMS = { open: {}, closed: { membersOnly: true }, locked: { password: 'sesame' }, hidden: { hidden: true } };

export class Scene {
  /** The signed-in clients, by protocol and then by who they are. */
  clients = {};
  #others = [];

  constructor(stack) {
    this.stack = stack;
  }

  static async set(stack, everyone, actors) {
    const scene = new Scene(stack);
    await scene.#furnish(everyone);
    for (const [protocol, { signIn, signInAsGuest }] of Object.entries(actors)) {
      scene.clients[protocol] = {};
      for (const who of everyone) {
        const client = await (who === 'guest' ? signInAsGuest?.(stack, uniqueName(who)) : signIn?.(stack, who));
        if (client) scene.clients[protocol][who] = client;
      }
    }
    return scene;
  }

  async demand(method, path, body) {
    const reply = await this.stack.admin(method, path, body);
    expect(reply.status, reply.body?.detail).toBeLessThan(300);
    return reply.body;
  }

  /** Returns a new guest in the lobby. */
  async victim() {
    const victim = await nmdc.connect(this.stack, uniqueName('victim'), 0);
    this.#others.push(victim);
    return victim.name;
  }

  async newFile(folder) {
    const name = uniqueName('file');
    expect((await adminFile(this.stack, `${folder}/${name}`, { method: 'PUT', body: SECRET })).status).toBe(201);
    return `${folder}:${name}`;
  }

  async close() {
    const all = [...this.#others, ...Object.values(this.clients).flatMap(Object.values)];
    await Promise.all(all.map((client) => client.close()));
  }

  /** Puts a file in the folder, and returns its details once it has been hashed. */
  async #exhibit(folder) {
    await adminFile(this.stack, `${folder}/exhibit`, { method: 'PUT', body: `${SECRET}, in ${folder}` });
    return eventually(async () => {
      const details = await this.demand('GET', `/file-details/${folder}/exhibit`);
      expect(details).toMatchObject({ tth: expect.any(String), ed2k: expect.any(String) });
      return details;
    });
  }

  /**
   * Creates the accounts, rooms and files. `alice` is online on XMPP, has approved nobody, and has a message from
   * `bob`.
   */
  async #furnish(everyone) {
    const { stack } = this;
    for (const who of everyone.filter((who) => who !== 'guest')) {
      await stack.createAccount(who, { role: who === 'operator' ? who : 'member' });
    }
    for (const [name, rules] of Object.entries(ROOMS)) await this.demand('POST', '/rooms', { name, ...rules });
    await this.demand('PUT', '/rooms/closed/affiliations/member', { affiliation: 'member' });
    await this.demand('PUT', '/rooms/open/affiliations/outcast', { affiliation: 'outcast' });
    await this.demand('POST', '/rooms/closed/messages', { text: SECRET });
    for (const path of ['Public', 'Uploads', 'Drop Box']) await this.demand('POST', '/folders', { path });
    // The hidden file comes first, so that an index which lists the public one has already seen and skipped it.
    this.dropped = await this.#exhibit('Drop Box');
    this.shown = await this.#exhibit('Public');

    const [alice, bob] = [await RawXmpp.signUp(stack, 'alice'), await RawXmpp.signUp(stack, 'bob')];
    this.#others.push(alice, bob);
    bob.send(`<message to='alice@localhost' type='chat'><body>${SECRET}</body></message>`);
    await alice.next('message');
  }
}
