import type { Deployment } from '@partyline/testkit';
import { bytes, helloFields, long, newHash, PacketWire, tags, word } from '../clients/ed2k.ts';
import { hashed } from '../files/web.ts';

/** Puts a file into the library, and returns its eD2k hash. */
export async function store(deployment: Deployment, path: string, body: Buffer | string): Promise<string> {
  return (await hashed(deployment, path, body)).ed2k;
}

/** Connects to the library and exchanges hellos. With `plain`, as a client without eMule's extensions. */
export async function greet(
  libraryPort: number,
  { userHash = newHash(), id = 0, port = 0, plain = false, from = '127.0.0.1' } = {},
): Promise<PacketWire> {
  const peer = await PacketWire.connect(libraryPort, from);
  const plainFields = bytes(userHash, long(id), word(port), tags({ 1: 'donkey', 17: 60 }), '00000000 0000');
  peer.send('e301', '10', plain ? plainFields : helloFields(userHash, id, port));
  await peer.expect('e34c');
  return peer;
}
