// The message board, which Hotline shows as one text with the newest post on top.

import { randomUUID } from 'node:crypto';
import { plainText } from '@partyline/edge-kit';
import { type BoardPost, board, may } from '@partyline/model';
import type { Client, Handler, Hotline, InLobby } from '../client.ts';
import type { Transaction } from '../codec/framing.ts';
import type { Codec } from '../codec/index.ts';
import { MAX_U16 } from '../codec/layouts.ts';
import { Field, Type } from '../codec/numbers.ts';

const RULE = '_'.repeat(58);
const POSTS_PER_PAGE = 200;
/** The whole board is one field of 64 KiB. When the posts do not all fit whole, each is first cut to this size. */
const CROWDED_POST_BYTES = 4096;
const CUT_MARK = ' [...]';

function encodePost(codec: Codec, { author, text, at }: BoardPost, maxBytes = MAX_U16): Buffer {
  const when = new Date(at).toISOString().replace(/T(.{5}).*/, ' $1 UTC');
  // A line of underscores separates posts, so one inside a post would let the rest pass for somebody else's.
  const body = plainText(text.slice(0, 2 * maxBytes)).replace(/_{20,}/g, (rule) => '-'.repeat(rule.length));
  const ending = codec.fit(`\n${RULE}\n`);
  const whole = codec.fit(`From ${codec.spell(author)} (${when}):\n\n${body}`, MAX_U16);
  if (whole.length + ending.length <= maxBytes) return Buffer.concat([whole, ending]);
  const start = codec.fit(codec.encoding.decode(whole), maxBytes - ending.length - CUT_MARK.length);
  return Buffer.concat([start, codec.fit(CUT_MARK), ending]);
}

/** Returns as many of the newest posts as one field holds. Long posts are cut, so that they cannot hide the rest. */
async function readBoard({ hotline: { edge, codec }, connection }: Client, { lobby }: InLobby): Promise<Buffer> {
  const shown: { post: BoardPost; bytes: Buffer }[] = [];
  let bytesLeft = MAX_U16;
  reading: for await (const posts of edge.bus.pages(board.list, { actor: lobby.session.user, limit: POSTS_PER_PAGE })) {
    // A page of long posts is far larger than the reply made from it, so reading it counts against the client.
    connection.countWork(posts.reduce((sum, { text }) => sum + text.length / 4, 0));
    for (const post of posts) {
      const bytes = encodePost(codec, post, CROWDED_POST_BYTES);
      if (bytes.length > bytesLeft) break reading;
      bytesLeft -= bytes.length;
      shown.push({ post, bytes });
    }
  }
  // Whatever space is left goes to the posts that were cut, newest first.
  for (const item of shown.filter(({ bytes }) => bytes.length > CROWDED_POST_BYTES / 2)) {
    const longer = encodePost(codec, item.post, item.bytes.length + bytesLeft);
    bytesLeft -= longer.length - item.bytes.length;
    item.bytes = longer;
  }
  return Buffer.concat(shown.map(({ bytes }) => bytes));
}

async function post(client: Client, request: Transaction, { lobby }: InLobby): Promise<void> {
  const { edge, codec } = client.hotline;
  const text = codec.textIn(request, Field.data) ?? '';
  await edge.bus.request(board.post, {
    actor: lobby.session.user,
    address: lobby.session.guestAddress,
    id: randomUUID(),
    text,
  });
  client.reply(request);
}

export function forwardNewPosts({ edge, codec, clientsInLobby }: Hotline): void {
  edge.bus.subscribe(board.posted, (posted) => {
    const event = codec.event(Type.boardPost, [[Field.data, encodePost(codec, posted)]]);
    for (const [{ connection }, { lobby }] of clientsInLobby)
      if (may(lobby.session.user, 'readNews')) connection.send(event);
  });
}

export const boardHandlers: Handler[] = [
  {
    type: Type.getBoard,
    stage: 'inLobby',
    handle: async (client, request, state) => client.reply(request, [[Field.data, await readBoard(client, state)]]),
  },
  { type: Type.postOnBoard, stage: 'inLobby', handle: post },
];
