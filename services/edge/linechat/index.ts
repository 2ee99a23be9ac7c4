// The linechat edge: lines of text over TCP, for guests in the lobby. See docs/protocols/linechat.md.

import { defineEdge, encodeOnce, noSecrets, textEncoding } from '@partyline/edge-kit';
import { Codec } from './codec.ts';
import { type Linechat, LinechatSession } from './session.ts';
import { settings } from './settings.ts';

export const linechatEdge = defineEdge({
  name: 'linechat',
  settings,
  async start(edge) {
    const { encoding, lenient, showSender, tls } = edge.settings;
    const codec = new Codec(textEncoding(encoding), lenient);
    const linechat: Linechat = {
      edge,
      codec,
      encodePublic: encodeOnce(({ message }) =>
        codec.encode({
          kind: 'public',
          from: showSender ? message.from.name : undefined,
          text: edge.foldLines(message.text),
        }),
      ),
    };
    const hint = 'netcat: LOGIN ann, then PUB hello';
    await edge.listen(
      'port',
      { tls, hint, inspect: noSecrets },
      (connection) => new LinechatSession(linechat, connection),
    );
  },
});
