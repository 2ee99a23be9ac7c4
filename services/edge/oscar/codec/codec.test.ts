import { readFileSync } from 'node:fs';
import { decodeEveryWay, hex } from '@partyline/testkit';
import { describe, expect, test } from 'vitest';
import { flapDecoder } from './flap.ts';
import { htmlToText, textToHtml } from './html.ts';
import { encodeOftHeader, OftChecksum, oftHeaderSize, parseOftHeader } from './oft.ts';
import { encodeProxyAcknowledge, parseProxyRequest } from './proxy.ts';
import { encodeText } from './text.ts';

test("Pidgin's session decodes the same however it arrives", () => {
  const capture = hex(readFileSync(new URL('../captures/libpurple-2.13.0-session.hex', import.meta.url), 'utf8'));
  const frames = decodeEveryWay(flapDecoder, capture);
  expect(frames).toHaveLength(35);
  expect(frames[2]).toEqual({ kind: 'snac', type: 0x01_0006, requestId: 4, body: hex('') });
});

describe('text', () => {
  test.for([
    ['<HTML><BODY BGCOLOR="#ffffff"><FONT LANG="0">a &lt; b</FONT><BR>c</BODY></HTML>', 'a < b\nc'],
    ['<A HREF="http://example.org/?a&amp;b">this</A>', 'this (http://example.org/?a&b)'],
    ['<a href="http://example.org">http://example.org</a>', 'http://example.org'],
    ['<grin> &#1055; AT&T', '<grin> П AT&T'],
  ])('%s', ([html, text]) => {
    expect(htmlToText(html)).toBe(text);
  });

  test('a character number may have any length', () => {
    const zeros = '0'.repeat(400);
    expect(htmlToText(`&#${zeros}65;&#X${zeros}42;&#1${zeros};<a href="&#x1${zeros};">c</a>`)).toBe(
      'AB\ufffdc (\ufffd)',
    );
    expect(htmlToText(`&#${zeros}`)).toBe(`&#${zeros}`);
  });

  test('markup in a text stays text', () => {
    expect(textToHtml('<b>"a"\r\n&')).toBe('&lt;b&gt;&quot;a&quot;<br>&amp;');
  });

  test('takes the smallest character set', () => {
    expect(['a', 'é', '€'].map(encodeText)).toEqual([
      { charset: 0, bytes: hex('61') },
      { charset: 3, bytes: hex('e9') },
      { charset: 2, bytes: hex('20ac') },
    ]);
  });
});

describe("the specification's examples", () => {
  const PROMPT = hex(`
    4F46 5432 0100 0101 F8FA 0200 686B 0000 0000 0000 0001 0001 0001 0001 0000 0039
    0000 0039 42D9 37C4 EEAF 0000 FFFF 0000 0000 0000 0000 0000 FFFF 0000 0000 0000
    FFFF 0000 436F 6F6C 2046 696C 6558 6665 7200 0000 0000 0000 0000 0000 0000 0000
    0000 0000 201C 1100 ${'00'.repeat(88)} 6379 6777 696E 2E62 6174 ${'00'.repeat(54)}`);
  const fields = { type: 0x0101, cookie: hex('F8FA0200686B0000'), name: 'cygwin.bat', size: 57, totalSize: 57 };

  test('an OFT prompt', () => {
    expect(parseOftHeader(PROMPT)).toMatchObject(fields);
    expect(encodeOftHeader({ ...fields, modifiedSeconds: 0x42d937c4, checksum: 0xeeaf0000 })).toEqual(PROMPT);
  });

  test("its checksum is that of Cygwin's start-up file, in chunks of any size", () => {
    const file = Buffer.from('@echo off\r\n\r\nC:\r\nchdir C:\\cygwin\\bin\r\n\r\nbash --login -i\r\n');
    expect(new OftChecksum().update(file).value).toBe(0xeeaf0000);
    expect(new OftChecksum().update(file.subarray(0, 7)).update(file.subarray(7)).value).toBe(0xeeaf0000);
  });

  test('a long name makes the header longer', () => {
    const header = encodeOftHeader({ ...fields, name: 'Я'.repeat(40) });
    expect(oftHeaderSize(header)).toEqual(192 + 82);
    expect(header.subarray(188, 194)).toEqual(hex('0002 0000 042f'));
    expect(parseOftHeader(header).name).toBe('Я'.repeat(40));
  });

  test("the proxy's frames", () => {
    const opening = hex(`044A 0002 0000 0000 0000 0F46 6965 7263 656C 7947 6E61 726C 7979 3A83 1900 7945 0000
      0001 0010 0946 1343 4C7F 11D1 8222 4445 5354 0000`);
    expect(parseProxyRequest(opening)).toEqual({
      kind: 'open',
      name: 'FiercelyGnarlyy',
      cookie: hex('3A83190079450000'),
    });
    expect(encodeProxyAcknowledge(0x2337, hex('400CC986'))).toEqual(
      hex('0010 044A 0003 0000 0000 0220 2337 400C C986'),
    );
  });
});
