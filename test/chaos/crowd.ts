import { eventually } from '@partyline/testkit';
import { hotline } from '../clients/hotline.ts';
import { linechat } from '../clients/linechat.ts';
import { nmdc } from '../clients/nmdc.ts';
import { xmpp } from '../clients/xmpp.ts';
import type { Rig } from './rig.ts';
import { type Regular, Talker } from './talker.ts';

const PATIENCE_MS = 90_000;
const MESSAGE_EVERY_MS = 10;

const REGULARS: Regular[] = [0, 1].flatMap((replica) => [
  { protocol: xmpp, replica, account: `account${replica}` },
  ...[hotline, nmdc, linechat].map((protocol) => ({ protocol, replica })),
]);
const ACCOUNTS = REGULARS.flatMap(({ account }) => account ?? []);

/** Users of four protocols on each of two edge processes. */
export class Crowd {
  readonly talkers: Talker[] = [];
  #connections = 0;

  private constructor(
    private readonly rig: Rig,
    private readonly random: () => number,
  ) {}

  static async gather(rig: Rig, random: () => number): Promise<Crowd> {
    for (const name of ACCOUNTS) await rig.admin.createAccount(name);
    const crowd = new Crowd(rig, random);
    await crowd.reconnect();
    return crowd;
  }

  get live(): Talker[] {
    return this.talkers.filter(({ live }) => live);
  }

  /** Everyone writes at random while `work` runs, to accounts that are offline too. */
  async chatterDuring(work: () => Promise<void>): Promise<void> {
    const pick = <Item>(items: Item[]): Item | undefined => items[Math.floor(this.random() * items.length)];
    const timer = setInterval(() => {
      const writer = pick(this.live);
      const reader = writer && pick(this.#readersFor(writer));
      if (reader && this.random() < 0.5) writer.tell(reader);
      else writer?.say();
    }, MESSAGE_EVERY_MS);
    await work().finally(() => clearInterval(timer));
  }

  /** Resolves once each of `talkers` has heard from each of the others, in the room and directly, or is gone. */
  async callRoll(talkers = this.live): Promise<void> {
    const calls = talkers.flatMap((writer) => {
      const aloud = writer.say();
      const readers = talkers.filter((reader) => reader !== writer);
      return readers.map((reader) => ({ writer, reader, texts: [aloud, writer.tell(reader.name)] }));
    });
    await eventually(() => {
      for (const { writer, reader, texts } of calls) {
        const missing = writer.live && reader.live && texts.find((text) => !reader.hasHeard(text));
        if (missing) throw new Error(`"${missing}" never reached ${reader.name}`);
      }
    }, PATIENCE_MS);
    const stillThere = talkers.filter(({ live }) => live);
    if (stillThere.length > 1) for (const talker of stillThere) talker.acknowledgeAll();
  }

  /** Resolves once nobody on another edge process lists them, and neither does the admin API. */
  async seeOff(departed: Talker[]): Promise<void> {
    const witnesses = this.live.filter((talker) => !departed.includes(talker));
    const listOf = (witness: Talker): Promise<string[] | undefined> =>
      Promise.race([witness.client.people?.(), witness.ended.then(() => [])]);
    await eventually(async () => {
      const sessions: { name: string }[] = (await this.rig.admin.admin('GET', '/sessions')).body.items;
      const listed = [sessions.map(({ name }) => name), ...(await Promise.all(witnesses.map(listOf)))].flat();
      const ghost = departed.find(({ name }) => listed.includes(name));
      if (ghost) throw new Error(`${ghost.name} is still listed`);
    }, PATIENCE_MS);
  }

  async reconnect(): Promise<void> {
    const absent = REGULARS.filter((regular) => !this.live.some((talker) => talker.regular === regular));
    const connect = (regular: Regular): Promise<Talker> =>
      eventually(() => Talker.connect(this.rig, regular, ++this.#connections), PATIENCE_MS);
    this.talkers.push(...(await Promise.all(absent.map(connect))));
  }

  disperse(): void {
    for (const talker of this.talkers) talker.close();
  }

  #readersFor({ name, regular }: Talker): string[] {
    const names = (talkers: Talker[]): string[] => talkers.map((talker) => talker.name);
    const neighbours = this.live.filter((talker) => talker.regular.replica === regular.replica);
    // Hotline can address only those on its list, and a neighbour stays there as long as the writer does.
    const readers = regular.protocol === hotline ? names(neighbours) : [...ACCOUNTS, ...names(this.live)];
    return readers.filter((reader) => reader !== name);
  }
}
