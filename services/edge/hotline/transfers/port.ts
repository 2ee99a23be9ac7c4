// Serves a transfer connection: reads its opening record, redeems the ticket in it, and runs the ticket's order.

import type { Duplex } from 'node:stream';
import { internalError } from '@partyline/bus';
import { type Addresses, ByteStream, malformed } from '@partyline/edge-kit';
import { isRefusal, SERVER_USER, signals, welcome } from '@partyline/model';
import type { Hotline } from '../client.ts';
import { send } from './download.ts';
import type { Order, TicketPayload, Transfer } from './orders.ts';
import { sendInTurn } from './queue.ts';
import { receiveFile, receiveFolder } from './upload.ts';

const OPENING_BYTES = 16;
const STALL_SECONDS = 120;

async function runOrder(transfer: Transfer, order: Order, size: number): Promise<void> {
  const { socket, library, edge } = transfer;
  switch (order.kind) {
    case 'upload':
      return receiveFile(transfer, await library.claimUpload(order.uploadId), size);
    case 'upload-folder':
      return receiveFolder(transfer, order.path, order.count);
    case 'banner':
      return socket.write(Buffer.from((await edge.bus.request(welcome.bannerImage, null)) ?? '', 'base64'));
    default:
      return sendInTurn(edge, socket, order.place, () => send(transfer, order));
  }
}

/** Serves one connection, and never rejects. An upload's connection is closed cleanly only once the file is stored. */
export async function serveTransfer(hotline: Hotline, stream: Duplex, { address }: Addresses): Promise<void> {
  const { runtime, bus, protocol } = hotline.edge;
  const socket = new ByteStream(stream);
  let warn = (text: string): void => runtime.log.debug({ address }, text);
  try {
    socket.allowSilence(runtime.settings.limits.loginSeconds);
    const opening = await socket.bytes(OPENING_BYTES);
    if (opening.toString('latin1', 0, 4) !== 'HTXF') throw malformed('This port takes Hotline transfers');
    const { actor, payload } = await hotline.library.redeemTicket(protocol, opening.readUInt32BE(4), address);
    const { order, sessionId }: TicketPayload = JSON.parse(payload);
    const route = { from: SERVER_USER, fromSessionId: sessionId, toSessionId: sessionId, protocol };
    warn = (text) => bus.publish(signals.to(actor.user.id), { kind: 'native', payload: text, ...route });

    socket.allowSilence(STALL_SECONDS);
    await runOrder({ ...hotline, socket, actor: { ...actor, address }, warn }, order, opening.readUInt32BE(8));
    await socket.close(STALL_SECONDS);
  } catch (error) {
    stream.destroy();
    if (runtime.stopping) return;
    if (!isRefusal(error)) runtime.report(error, 'a Hotline transfer');
    // A user who cancelled the transfer need not be told that it ended.
    if (!isRefusal(error, 'disconnected'))
      warn(`The transfer failed. ${(isRefusal(error) ? error : internalError()).message}`);
  }
}
