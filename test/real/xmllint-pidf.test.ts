import { fileURLToPath } from 'node:url';
import { Child, Stack } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { decodePidf, encodePidf } from '../../services/edge/sip/codec/pidf.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { OPEN, pidf, RFC_3863 } from '../sip/examples.ts';
import { inSight } from '../sip/people.ts';

const SCHEMA = fileURLToPath(new URL('../sip/pidf.xsd', import.meta.url));

async function verdict(document) {
  const xmllint = new Child('xmllint', ['--nonet', '--noout', '--schema', SCHEMA, '-']);
  xmllint.process.stdin.end(document);
  await xmllint.exited;
  return xmllint.stderr.trim();
}

test.each(Object.entries(RFC_3863))('example %s is valid, and so is what we write for it', async (_, example) => {
  expect(await verdict(example)).toBe('- validates');
  expect(await verdict(encodePidf(decodePidf(example, 32)))).toBe('- validates');
});

test.each([
  `<tuple id="1 2">${OPEN}</tuple>`,
  `<tuple id="t">${OPEN}<note xml:lang="not a tag">n</note></tuple>`,
  `<tuple id="t">${OPEN}<contact priority="7">im:%zz</contact><timestamp>soon</timestamp></tuple>`,
  `<tuple id="t"><status><basic>unknown</basic><im:im><presence/></im:im><x xmlns=""/></status></tuple>`,
  `<im:first/><tuple id="t">${OPEN}</tuple>`,
])('%s is not valid, but what we write for it is', async (content) => {
  const document = pidf('a@b', content);
  expect(await verdict(document)).toContain('fails to validate');
  expect(await verdict(encodePidf(decodePidf(document, 32)))).toBe('- validates');
});

test('what a subscriber gets is valid, whatever the resources are called', async ({ onTestFinished }) => {
  const stack = await Stack.start();
  onTestFinished(() => stack.stop());
  const { romeo, juliet, herName, notify } = await inSight(stack);
  for (const resource of ['1', 'a b', 'a/b', 'x:&lt;y&gt;', 'балкон', '🙂']) {
    await RawXmpp.logIn(stack, herName, { resource });
  }
  juliet.send("<presence><show>dnd</show><status xml:lang='?'>&lt;busy</status><priority>5</priority></presence>");
  const { body } = await romeo.next(/&lt;busy/);
  expect(body.match(/<tuple /g)).toHaveLength(7);
  for (const document of [notify.body, body]) expect(await verdict(document)).toBe('- validates');
});
