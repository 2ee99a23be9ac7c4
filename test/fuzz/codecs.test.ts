// Checks the codecs' properties in a short run with a fixed seed. `npm run fuzz` goes deeper.

import { DelimitedDecoder } from '@partyline/edge-kit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { handlers as nmdcHandlers } from '../../services/edge/nmdc/handlers.ts';
import { encoded } from './codec.ts';
import { codecs } from './codecs/index.ts';
import { propertiesOf } from './properties.ts';
import { word } from './values.ts';

const RUN = { seed: 1, numRuns: 15 };

test.for(codecs)('$name', (codec) => {
  for (const property of Object.values(propertiesOf(codec))) fc.assert(property, RUN);
});

test('every codec has samples whose meaning is known', () => {
  const known = ({ samples }) => fc.sample(samples, { seed: 1, numRuns: 30 }).some(({ frame }) => frame !== undefined);
  // `xmpp` needs none, because `xmpp elements` has such samples for the same decoder.
  expect(codecs.filter((codec) => !known(codec)).map(({ name }) => name)).toEqual(['xmpp']);
});

test('every command that the NMDC hub handles is among the samples', () => {
  const { decoder, samples } = codecs.find(({ name }) => name === 'nmdc');
  const reader = decoder();
  const kinds = fc.sample(samples, { seed: 1, numRuns: 1000 }).map(({ bytes }) => {
    reader.push(bytes);
    return reader.next(bytes.length).kind;
  });
  expect(Object.keys(nmdcHandlers).filter((kind) => !kinds.includes(kind))).toEqual([]);
});

const lines = (parse) => () => new DelimitedDecoder(0x0a, parse);

function forgetful() {
  let decoder;
  const push = (chunk) => {
    decoder = lines(String)();
    decoder.push(chunk);
  };
  return { push, next: (maxBytes) => decoder.next(maxBytes) };
}

test.each([
  ['changes a frame', lines((line) => String(line).toUpperCase()), [true, false]],
  ['reads past the end', lines((line) => line.readUInt8(0) && String(line)), [false, true]],
  ['forgets half a frame', forgetful, [true, true]],
  ['never stops', () => ({ push() {}, next: () => 'again' }), [true, true]],
])('a decoder that %s is caught', (_, decoder, failures) => {
  const properties = propertiesOf({ decoder, samples: encoded(word, (text) => `${text}\n`) });
  const run = { seed: 1, numRuns: 100, endOnFailure: true };
  expect(Object.values(properties).map((property) => fc.check(property, run).failed)).toEqual(failures);
});
