import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { Library } from '@partyline/file-kit';
import { AS_SERVER } from '@partyline/model';
import { packagePath } from '@partyline/runtime';
import { Child, eventually, Stack, scratchFolder } from '@partyline/testkit';
import { AwsClient } from 'aws4fetch';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { adminFile, bodyOf, linkTo, publish, sha256 } from '../files/web.ts';

const MIB = 2 ** 20;
const [s3AccessKey, s3SecretKey] = ['test:tester', 'testing'];
const s3 = new AwsClient({ accessKeyId: s3AccessKey, secretAccessKey: s3SecretKey, service: 's3', retries: 0 });

let swift;
let bucket;
let settings;
let stack;
beforeAll(async () => {
  const script = packagePath('test', 'real', 'clients', 'swift-server.py');
  swift = new Child('/usr/bin/python3', [script, scratchFolder(), s3AccessKey, s3SecretKey]);
  bucket = `http://127.0.0.1:${(await swift.printed(/listening on (\d+)/))[1]}/partyline`;
  const made = await s3.fetch(bucket, { method: 'PUT' });
  expect(made.status).toBe(200);
  expect(await made.text()).toEqual('');
  settings = { s3Url: `${bucket}/blobs`, s3AccessKey, s3SecretKey };
  stack = await Stack.start({ ...settings, 'files.cleanUpSeconds': 0.2 });
});
afterAll(async () => {
  try {
    await stack?.stop();
  } finally {
    await swift.stop();
  }
});

const keys = async () => (await (await s3.fetch(bucket)).text()).match(/<Key>blobs\//g)?.length ?? 0;

test.each([
  [0, 0],
  [4 * MIB, 1],
  [13 * MIB + 1, 4],
])('%i bytes are stored in %i keys, read in ranges, hashed and removed', async (size, count) => {
  const bytes = randomBytes(size);
  const url = await publish(stack, 'f', bytes);
  expect(await keys()).toBe(count);
  expect(sha256(await bodyOf(await fetch(url)))).toBe(sha256(bytes));
  const [start, end] = [4 * MIB - 2, 8 * MIB + 2];
  const part = await bodyOf(await fetch(url, { headers: { range: `bytes=${start}-${end - 1}` } }));
  expect(sha256(part)).toBe(sha256(bytes.subarray(start, end)));
  await eventually(async () => expect((await stack.admin('GET', '/file-details/f')).body.tth).not.toBeNull());
  expect(existsSync(stack.runtime.data.path('blobs'))).toBe(false);
  await stack.admin('DELETE', '/files/f');
  await eventually(async () => expect(await keys()).toBe(0));
});

test('an upload that was cut off goes on from its last byte', async () => {
  const library = new Library(stack.runtime);
  const bytes = randomBytes(15 * MIB);
  const request = { actor: AS_SERVER, target: { path: ['resumed'] }, resume: true };
  const cut = await library.beginUpload(request);
  await expect(cut.write('data', [bytes.subarray(0, 13 * MIB + 5)], bytes.length)).rejects.toThrow('cut off');
  const rest = await library.beginUpload(request);
  expect(rest.received('data')).toBe(13 * MIB + 5);
  await rest.write('data', [bytes.subarray(13 * MIB + 5)]);
  await rest.finish();
  expect(sha256(await bodyOf(await fetch(await linkTo(stack, 'resumed'))))).toBe(sha256(bytes));
});

test('a wrong secret is an error to the sender, and the log says why', async ({ onTestFinished }) => {
  const wrong = await Stack.start({ ...settings, s3SecretKey: 'wrong' });
  onTestFinished(() => wrong.stop());
  expect((await adminFile(wrong, 'f', { method: 'PUT', body: 'x' })).status).toBe(503);
  expect((await adminFile(wrong, 'f')).status).toBe(404);
  expect(wrong.errors.splice(0)).toEqual([expect.stringContaining('SignatureDoesNotMatch')]);
});
