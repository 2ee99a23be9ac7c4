// Tests the promises of docs/architecture.md against a bus and a database that misbehave.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { withConnection } from '@partyline/db';
import { inbox, rooms } from '@partyline/model';
import { eventually, FaultyTransport, ModelEdge, Stack, seededRandom, uniqueName } from '@partyline/testkit';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';

const LEASE_SECONDS = 2;
const transport = new FaultyTransport();
let stack;
let left;
let right;

beforeAll(async () => {
  const settings = { 'presence.leaseSeconds': LEASE_SECONDS, 'limits.waitingMessages': 450 };
  stack = await Stack.start(settings, { services: ['core', 'admin'], wrapTransport: transport.wrap });
  [left, right] = [await ModelEdge.start(stack.runtime), await ModelEdge.start(stack.runtime)];
});
afterEach(() => {
  transport.fault = () => undefined;
});
afterAll(() => stack.stop());

const inDatabase = (work) => withConnection(stack.runtime.settings.databaseUrl, work);
const numbered = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}`);

/** Returns two guests on different edges, in a room of their own. */
async function pair() {
  const [ann, bob] = [await left.guest(uniqueName('ann')), await right.guest(uniqueName('bob'))];
  const room = uniqueName('room');
  await ann.session.createRoom(room);
  const [annSeat, bobSeat] = [await ann.join(room), await bob.join(room)];
  await bob.openInbox();
  return { ann, bob, room, annSeat, bobSeat, tellBob: (text) => ann.session.tell(bob.session.user, text) };
}

describe('acknowledged means stored', () => {
  test('nothing is answered or delivered before the commit', async () => {
    const { bob, annSeat } = await pair();
    let answered = false;
    await inDatabase(async (db) => {
      await db.query('begin; lock room_events');
      void annSeat.say('held').then(() => {
        answered = true;
      });
      await eventually(async () =>
        expect((await db.query('select from pg_locks where not granted')).rowCount).toBeGreaterThan(0),
      );
      expect(answered).toBe(false);
      expect(bob.roomTexts).toEqual([]);
    });
    await eventually(() => {
      expect(answered).toBe(true);
      expect(bob.roomTexts).toEqual(['held']);
    });
  });

  test('a write that the database refuses is an error to the sender', async () => {
    const { bob, tellBob } = await pair();
    await inDatabase((db) =>
      db.query(`create function disk_full() returns trigger language plpgsql as $$ begin raise disk_full; end $$;
                create trigger disk_full before insert on direct_messages for each row execute function disk_full()`),
    );
    await expect(tellBob('lost?')).rejects.toMatchObject({ code: 'full' });
    await inDatabase((db) => db.query('drop function disk_full cascade'));
    await tellBob('room again');
    await eventually(() => expect(bob.directTexts).toEqual(['room again']));
    expect(stack.errors.splice(0).join()).toContain('a write was refused');
  });

  test('a command that breaks its batch takes no other with it', async () => {
    const { bob, annSeat } = await pair();
    await inDatabase((db) =>
      db.query(`alter table room_events add constraint poison check (change::text not like '%poison%')`),
    );
    const results = await Promise.allSettled(['before', 'poison', 'after'].map((text) => annSeat.say(text)));
    expect(results.map((result) => result.reason?.code)).toEqual([undefined, 'internal', undefined]);
    await eventually(() => expect(bob.roomTexts).toEqual(['before', 'after']));
    expect(stack.errors.splice(0)).toHaveLength(1);
  });

  test('text that PostgreSQL cannot hold is stored without it', async () => {
    const { ann, bob, annSeat } = await pair();
    await annSeat.say('a\0b\ud800', { model: '\0\udc00' });
    await ann.session.tell(bob.session.user, 'a\0b\ud800', { model: '\0\udc00' });
    await annSeat.update({ status: { availability: 'away', text: '\0\ud800' } });
    await eventually(() => {
      expect(bob.roomTexts).toEqual(['ab\ufffd']);
      expect(bob.directTexts).toEqual(['ab\ufffd']);
    });
  });

  test('broken database connections lose and double nothing', async () => {
    const { bob, annSeat } = await pair();
    const texts = numbered('m', 10);
    for (const text of texts) {
      const said = annSeat.say(text);
      await inDatabase((db) =>
        db.query(
          `select pg_terminate_backend(pid) from pg_stat_activity where application_name = 'partyline' and datname = current_database()`,
        ),
      );
      await said;
    }
    await eventually(() => expect(bob.roomTexts).toEqual(texts));
  });
});

describe('one order, no gaps, no doubles', () => {
  test('a batch delivered twice is stored once; the same words in another are stored again', async () => {
    const { ann, bob, annSeat } = await pair();
    const batch = (laneId, number) => {
      const input = {
        roomId: annSeat.room.id,
        sessionId: null,
        message: { id: `m${number}`, from: ann.session.user, text: 'ok' },
      };
      return stack.runtime.bus.request(rooms.commands, { laneId, number, commands: [{ kind: 'say', input }] });
    };
    const laneId = randomUUID();
    await Promise.all([batch(laneId, 1), batch(laneId, 1)]);
    await batch(laneId, 2);
    await batch(laneId, 1);
    await annSeat.say('end');
    await eventually(() => expect(bob.roomTexts).toEqual(['ok', 'ok', 'end']));
  });

  test('a lost last event is found by comparing heads', async () => {
    const { bob, annSeat, tellBob } = await pair();
    transport.fault = (subject) => (/\.(events|entries)\./.test(subject) ? 'lose' : undefined);
    await Promise.all([annSeat.say('unannounced'), tellBob('unannounced')]);
    await eventually(() => {
      expect(bob.roomTexts).toEqual(['unannounced']);
      expect(bob.directTexts).toEqual(['unannounced']);
    });
  });

  test('with a third of all traffic lost, repeated or late, everyone sees the same unbroken story', async () => {
    const { ann, bob, annSeat, bobSeat, tellBob } = await pair();
    const random = seededRandom(7);
    const faults = ['lose', 'lose-reply', 'late-copy', 'delay'];
    transport.fault = (subject) => (/room|inbox/.test(subject) ? faults[Math.floor(random() * 12)] : undefined);

    const speak = async (texts, say) => {
      for (const text of texts) await say(text);
    };
    const [fromAnn, fromBob, direct] = [numbered('ann', 30), numbered('bob', 30), numbered('direct', 30)];
    await Promise.all([
      speak(fromAnn, (text) => annSeat.say(text)),
      speak(fromBob, (text) => bobSeat.say(text)),
      speak(direct, tellBob),
    ]);

    await eventually(() => {
      expect(ann.roomTexts.length).toBe(60);
      expect(bob.roomTexts.length).toBe(60);
      expect(bob.directTexts).toEqual(direct);
    });
    expect(bob.roomTexts).toEqual(ann.roomTexts);
    expect(ann.roomTexts.filter((text) => text.startsWith('ann'))).toEqual(fromAnn);
    expect(ann.events.map(({ seq }) => seq)).toEqual(Array.from({ length: 62 }, (_, index) => index + 1));
  });

  test('a burst is stored in few batches, in order, even when it is larger than a payload', async () => {
    const { bob, annSeat } = await pair();
    let batches = 0;
    transport.fault = (subject) => void (subject === rooms.commands.subject && batches++);
    const texts = numbered('x'.repeat(10_000), 300);
    await Promise.all(texts.map((text) => annSeat.say(text)));
    await eventually(() => expect(bob.roomTexts).toHaveLength(300));
    expect(bob.roomTexts).toEqual(texts);
    expect(batches).toBeLessThan(10);
  });

  test('a room whose occupants do not fit one payload can still be entered', async () => {
    const room = uniqueName('crowded');
    const status = { availability: 'away', text: 'z'.repeat(15_000) };
    const crowd = await Promise.all(numbered(uniqueName('crowd-') + '-', 80).map((name) => left.guest(name)));
    await crowd[0].session.createRoom(room);
    await Promise.all(crowd.map((user) => user.join(room, { status })));
    const seat = await (await right.guest(uniqueName('late'))).join(room);
    expect(seat.occupants.size).toBe(81);
  });
});

describe('a direct message waits until it is delivered', () => {
  test('in order, over several pages, up to the limit, and only once', async () => {
    const name = uniqueName('away');
    await stack.createAccount(name);
    const ann = await left.guest(uniqueName('ann'));
    const texts = numbered('waiting', 450);
    await Promise.all(texts.map((text) => ann.session.tell({ name }, text)));
    await expect(ann.session.tell({ name }, 'one more')).rejects.toThrow('already has 450 messages waiting');

    const silent = await right.account(name);
    await silent.openInbox({ acknowledge: false });
    await eventually(() => expect(silent.directTexts).toEqual(texts));
    await silent.session.close();

    const reader = await right.account(name);
    await reader.openInbox();
    await eventually(() => ann.session.tell({ name }, 'live'));
    await eventually(() => expect(reader.directTexts).toEqual([...texts, 'live']));
    expect(reader.received.map(({ delayed }) => delayed).slice(-2)).toEqual([true, false]);
    await reader.session.close();

    const later = await right.account(name);
    await later.openInbox();
    await ann.session.tell({ name }, 'fresh');
    await eventually(() => expect(later.directTexts).toEqual(['fresh']));
    const history = await stack.runtime.bus.request(inbox.history, {
      userId: later.session.user.id,
      newest: true,
      limit: 2,
    });
    expect(history).toMatchObject({
      more: true,
      entries: [{ message: { text: 'live' } }, { message: { text: 'fresh' } }],
    });
  });

  test("the next holder of a guest's name inherits nothing", async () => {
    const ann = await left.guest(uniqueName('ann'));
    const first = await right.guest('heir');
    await ann.session.tell({ name: 'heir' }, 'for the first');
    await first.session.close();
    const second = await right.guest('heir');
    await second.openInbox();
    await expect(ann.session.tell(first.session.user, 'a reply')).rejects.toMatchObject({ code: 'not-found' });
    await ann.session.tell({ name: 'HEIR' }, 'for the second');
    await eventually(() => expect(second.directTexts).toEqual(['for the second']));
  });

  test('one to a protocol without direct messages is refused', async () => {
    const [ann, mute] = [
      await left.guest(uniqueName('ann')),
      await right.guest(uniqueName('mute'), { reachable: false }),
    ];
    await expect(ann.session.tell(mute.session.user, 'hello')).rejects.toMatchObject({ code: 'unreachable' });
  });
});

describe('no ghosts', () => {
  test('an outage of the bus, longer than a lease, expires nobody', async () => {
    const { ann, bob, annSeat } = await pair();
    transport.fault = () => 'lose';
    const said = annSeat.say('through the outage');
    await sleep(1.5 * LEASE_SECONDS * 1000);
    // The bus comes back for the core a little before the edges' renewals get through.
    transport.fault = (subject) => (subject.endsWith('leases.renew') ? 'lose' : undefined);
    await sleep(0.25 * LEASE_SECONDS * 1000);
    transport.fault = () => undefined;
    await said;
    await eventually(() => expect(bob.roomTexts).toEqual(['through the outage']));
    expect(ann.closed).toBe(false);
    expect(bob.closed).toBe(false);
  });

  test('a frozen core process, which swallows its share of the renewals, expires nobody', async () => {
    const { ann, bob } = await pair();
    let swallowed = 0;
    transport.fault = (subject) => (subject.endsWith('leases.renew') && swallowed++ < 8 ? 'swallow' : undefined);
    await eventually(() => expect(swallowed).toBeGreaterThan(12));
    expect(ann.closed).toBe(false);
    expect(bob.closed).toBe(false);
  });

  test('a lost eviction is repeated at the next renewal', async () => {
    const { ann } = await pair();
    transport.fault = (subject) => (subject.includes('evictions') ? 'lose' : undefined);
    await stack.admin('DELETE', `/sessions/${ann.session.id}`);
    await eventually(() => expect(ann.closeReason?.code).toBe('disconnected'));
  });

  test('an edge that falls silent loses its users, is told so, and starts afresh', async () => {
    const { ann, room } = await pair();
    transport.fault = (subject) => (/leases\.(renew|some-ended)/.test(subject) ? 'lose' : undefined);
    await eventually(async () => expect((await stack.admin('GET', '/sessions')).body.items).toEqual([]));
    await eventually(async () => expect(await stack.runtime.bus.request(rooms.find, { name: room })).toBeNull());
    transport.fault = () => undefined;
    await eventually(() => expect(ann.closeReason?.code).toBe('unavailable'));
    const again = await eventually(() => left.guest(ann.session.user.name));
    expect((await again.join('lobby')).occupants.size).toBe(1);
  });
});
