// What the tests of the small protocols share.

import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { withConnection } from '@partyline/db';
import { type Cluster, type Deployment, eventually, type Stack, type TestSettings, Wire } from '@partyline/testkit';
import { expect, onTestFinished } from 'vitest';
import type { TestClient } from '../clients/client.ts';
import { linechat } from '../clients/linechat.ts';

/** Opens a connection that is closed when the test ends. */
export async function dial(deployment: Deployment, endpoint: string): Promise<Wire> {
  const wire = await Wire.connect(deployment.port(endpoint));
  onTestFinished(() => wire.close());
  return wire;
}

export async function expectLines(wire: Wire, ...lines: (string | RegExp)[]): Promise<void> {
  for (const line of lines) {
    expect(await wire.line()).toEqual(line instanceof RegExp ? expect.stringMatching(line) : line);
  }
}

export async function ask(wire: Wire, line: string, ...answers: (string | RegExp)[]): Promise<void> {
  wire.write(`${line}\r\n`);
  await expectLines(wire, ...answers);
}

export async function expectBytes(wire: Wire, bytes: Buffer): Promise<void> {
  expect((await wire.bytes(bytes.length)).toString('hex')).toBe(bytes.toString('hex'));
}

/** Signs someone in to the lobby over linechat, to see what other protocols' users see. */
export async function neighbour(deployment: Deployment, name: string): Promise<TestClient> {
  const client = await linechat.connect(deployment, name, 0);
  onTestFinished(() => client.close());
  return client;
}

/** Waits until the last test's users are gone. Their sessions, seats and names end one after another. */
export async function emptied(server: Stack | Cluster): Promise<void> {
  const { databaseUrl } = 'runtime' in server ? server.runtime.settings : server.settings;
  const left = "select from sessions union all select from room_seats union all select from users where role = 'guest'";
  await withConnection(String(databaseUrl), (db) =>
    eventually(async () => expect((await db.query(left)).rowCount).toBe(0)),
  );
}

export function under(section: string, settings: TestSettings): TestSettings {
  return Object.fromEntries(Object.entries(settings).map(([name, value]) => [`${section}.${name}`, value]));
}

export interface Postbox {
  port: number;
  /** The datagrams that have arrived and that `next` has not yet returned. */
  unread: Buffer[];
  lastSender?: RemoteInfo;
  send(datagram: Buffer | string, port: number): void;
  next(): Promise<Buffer>;
}

/** Binds a UDP socket on loopback, which is closed when the test ends. */
export async function postbox(address = '127.0.0.1', port = 0): Promise<Postbox> {
  const socket = createSocket('udp4');
  await once(socket.bind(port, address), 'listening');
  onTestFinished(() => void socket.close());
  const box: Postbox = {
    port: socket.address().port,
    unread: [],
    send: (datagram, to) => socket.send(datagram, to, '127.0.0.1'),
    next: () => eventually(() => box.unread.shift() ?? expect.unreachable('No datagram came')),
  };
  socket.on('message', (datagram, from) => {
    box.unread.push(datagram);
    box.lastSender = from;
  });
  return box;
}
