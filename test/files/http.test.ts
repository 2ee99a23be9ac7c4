import { randomBytes } from 'node:crypto';
import { eventually, Stack, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { adminFile, bodyOf, linkTo, publish, sha256 } from './web.ts';

let stack;
beforeAll(async () => {
  stack = await Stack.start({ 'files.fileMib': 2 });
});
afterAll(() => stack.stop());

describe('a download link', () => {
  let url;
  beforeAll(async () => {
    url = await publish(stack, 'digits', '0123456789');
  });

  test.each([
    ['bytes=2-4', 206, 'bytes 2-4/10', '234'],
    ['bytes=7-', 206, 'bytes 7-9/10', '789'],
    ['bytes=-2', 206, 'bytes 8-9/10', '89'],
    ['bytes=-99', 206, 'bytes 0-9/10', '0123456789'],
    ['bytes=9-99999999999999999999', 206, 'bytes 9-9/10', '9'],
    ['bytes=10-', 416, 'bytes */10', ''],
    ['bytes=-0', 416, 'bytes */10', ''],
    ['bytes=4-2', 200, null, '0123456789'],
    ['bytes=0-1,3-4', 200, null, '0123456789'],
  ])('answers Range: %s', async (range, status, contentRange, body) => {
    const response = await fetch(url, { headers: { range } });
    expect(response.status).toBe(status);
    expect(response.headers.get('content-range')).toBe(contentRange);
    expect(await response.text()).toBe(body);
  });

  test('heeds conditions, and answers HEAD', async () => {
    const { headers } = await fetch(url, { method: 'HEAD' });
    expect(headers.get('content-length')).toBe('10');
    const statusWith = async (headers) => (await fetch(url, { headers })).status;
    expect(await statusWith({ 'if-none-match': headers.get('etag') })).toBe(304);
    expect(await statusWith({ range: 'bytes=1-', 'if-range': headers.get('etag') })).toBe(206);
    expect(await statusWith({ range: 'bytes=1-', 'if-range': '"other"' })).toBe(200);
  });

  test.each([
    ['page.html', 'application/octet-stream', 'attachment'],
    ['drawing.SVG', 'application/octet-stream', 'attachment'],
    ['page.PNG', 'image/png', 'inline'],
  ])('presents %s by its stored name, whatever the link ends in', async (name, type, disposition) => {
    const { headers } = await fetch((await publish(stack, name, '<script></script>')).replace(/[^/]+$/, 'x.html'));
    expect(Object.fromEntries(headers)).toMatchObject({
      'content-type': type,
      'content-disposition': `${disposition}; filename="${name}"; filename*=UTF-8''${name}`,
      'x-content-type-options': 'nosniff',
    });
  });

  test('carries an awkward name and an empty file', async () => {
    const response = await fetch(await publish(stack, 'é "1"; 100%?', ''));
    expect(response.headers.get('content-disposition')).toBe(
      `attachment; filename="_ _1_; 100_?"; filename*=UTF-8''%C3%A9%20%221%22%3B%20100%25%3F`,
    );
    expect(response.status).toBe(200);
    expect(await response.text()).toBe('');
  });

  test('does nothing else, and ends with its file', async () => {
    const doomed = await publish(stack, 'doomed', 'x');
    expect((await fetch(doomed, { method: 'PUT', body: 'y' })).status).toBe(405);
    expect((await fetch(doomed.replace('/files/', '/uploads/'), { method: 'PUT', body: 'y' })).status).toBe(404);
    expect((await fetch(new URL('/doomed', doomed))).status).toBe(404);
    await stack.admin('DELETE', '/files/doomed');
    expect((await fetch(doomed)).status).toBe(404);
  });
});

describe('an upload link', () => {
  test('resumes what was cut off, which is not listed meanwhile, and works once', async () => {
    const bytes = randomBytes(500_000);
    const url = await linkTo(stack, 'resumed', 'upload');
    const wire = await Wire.connect(stack.port('http'));
    wire.write(`PUT ${new URL(url).pathname} HTTP/1.1\r\nHost: x\r\nContent-Length: ${bytes.length}\r\n\r\n`);
    wire.write(bytes.subarray(0, 200_000));
    const offset = async () => (await fetch(url, { method: 'HEAD' })).headers.get('upload-offset');
    await eventually(async () => expect(await offset()).toBe('200000'));
    wire.close();
    expect((await adminFile(stack, 'resumed')).status).toBe(404);

    const sendFrom = async (start, range = `bytes ${start}-499999/500000`) =>
      (await fetch(url, { method: 'PUT', body: bytes.subarray(start), headers: { 'content-range': range } })).status;
    expect(await sendFrom(200_000, 'bytes 200000-299999/500000')).toBe(400);
    expect(await sendFrom(200_001)).toBe(409);
    expect(await sendFrom(100_000)).toBe(201);
    expect(sha256(await bodyOf(await adminFile(stack, 'resumed')))).toBe(sha256(bytes));
    expect(await sendFrom(0)).toBe(409);
  });

  test('says why it refuses, also to a client that is still sending', async () => {
    const url = await linkTo(stack, 'large', 'upload');
    const bytes = Buffer.alloc(30_000_000);
    for (const body of [bytes, new Blob([bytes]).stream()]) {
      const response = await fetch(url, { method: 'PUT', body, duplex: 'half' });
      expect(response.status).toBe(413);
      expect(await response.text()).toEqual(expect.stringMatching(/2 MiB|2097152/));
    }
    expect((await adminFile(stack, 'large', { method: 'PUT', body: bytes })).status).toBe(413);
  });
});

describe('the admin API', () => {
  test.each(['application/json', 'text/plain', undefined])('stores the bytes of a body of type %s', async (type) => {
    const body = randomBytes(1_500_000);
    const headers = type ? { 'content-type': type } : {};
    const response = await adminFile(stack, 'a/b%20c/d.bin', { method: 'PUT', body, headers });
    expect(response.status).toBe(201);
    expect(await response.json()).toMatchObject({ path: 'a/b c/d.bin', size: body.length, sha256: sha256(body) });
    expect(sha256(await bodyOf(await adminFile(stack, 'A/B%20C/D.BIN')))).toBe(sha256(body));
  });

  test('makes, finds, changes and deletes', async () => {
    expect((await stack.admin('POST', '/folders', { path: 'top/in', folderKind: 'dropbox' })).status).toBe(201);
    await publish(stack, 'loose', 'x');
    const moved = await stack.admin('PATCH', '/files/loose', { folder: 'top', name: 'tidy', comment: 'hi' });
    expect(moved.body).toMatchObject({ path: 'top/tidy', comment: 'hi' });
    await stack.admin('POST', '/aliases', { path: 'top/also', target: 'top/tidy' });
    const first = (await stack.admin('GET', '/files?folder=top&limit=2')).body;
    expect(first.items).toMatchObject([{ aliasOf: 'top/tidy' }, { name: 'in', folderKind: 'dropbox' }]);
    expect((await stack.admin('GET', `/files?folder=top&cursor=${first.next}`)).body.items).toEqual([moved.body]);
    expect((await stack.admin('GET', '/files?search=TID')).body.items).toEqual([moved.body]);
    expect((await stack.admin('GET', '/file-details/top')).body.items).toBe(3);
    expect((await stack.admin('DELETE', '/files/top')).status).toBe(204);
    expect((await stack.admin('GET', '/files/top/tidy')).body).toMatchObject({ status: 404, code: 'not-found' });
  });

  test.each(['..%2Fx', 'new/..%2F..%2Fx', 'a%5Cb', 'a%00b', '%ff'])('refuses the path %s', async (path) => {
    expect((await adminFile(stack, path, { method: 'PUT', body: 'x' })).status).toBe(400);
    expect((await stack.admin('GET', '/file-details/new')).status).toBe(404);
  });

  test('needs the token for bytes too', async () => {
    for (const method of ['GET', 'PUT']) {
      expect((await adminFile(stack, 'digits', { method, headers: { authorization: '' } })).status).toBe(401);
    }
  });
});
