import { defineEdge, encodeEach, NumericIds, noSecrets, textEncoding } from '@partyline/edge-kit';
import { type Form, formsIn } from './codec.ts';
import { FrameEncoder } from './frames.ts';
import type { Chat4200 } from './member.ts';
import { Chat4200Session } from './session.ts';
import { settings } from './settings.ts';

/** Ids are reused after this many, because the holder of each one is kept in memory. */
const MAX_IDS = 100_000;

export const chat4200Edge = defineEdge({
  name: 'chat4200',
  settings,
  async start(edge) {
    const { encoding, tls } = edge.settings;
    const ids = new NumericIds(MAX_IDS);
    const forms = formsIn(textEncoding(encoding));
    const encoderFor = encodeEach(
      (form: Form) => new FrameEncoder(form, ids, (text) => (form === forms.text ? edge.foldLines(text) : text)),
    );
    const chat4200: Chat4200 = { edge, forms, ids, encoderFor };
    const hint = 'partyline chat --protocol chat4200';
    await edge.listen(
      'port',
      { tls, hint, inspect: noSecrets },
      (connection) => new Chat4200Session(chat4200, connection),
    );
  },
});
