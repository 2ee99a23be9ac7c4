import { setFlagsFromString } from 'node:v8';
import { decodeChunks, decodeEveryWay } from '@partyline/testkit';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { StreamDecoder } from './decoder.ts';
import { SharedStanza, xml, xmlAttribute } from './element.ts';
import { Parser } from './parsers.ts';

const HEADER = "<stream:stream xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams'>";
const decoder = () => new StreamDecoder(4);
const decode = (sample, maxBytes?) =>
  decodeChunks(decoder(), [Buffer.from(HEADER), Buffer.from(sample)], maxBytes).slice(1);
const refusedAs = (expected) => expect.objectContaining(expected);

describe('reading', () => {
  test('V8 does not turn a parser into a hash table', () => {
    setFlagsFromString('--allow-natives-syntax');
    const hasFastProperties = new Function('object', 'return %HasFastProperties(object)');
    expect(hasFastProperties(new Parser().write(`${HEADER}<message id='1'>text</message>`).saxes)).toBe(true);
  });

  test('a stanza with entities, CDATA, wide characters and keep-alives around it', () => {
    const sample = ` \n<message to="a@b" xml:lang='cs' id='1>2'><body>Pro&#x010D; &lt;😀\ufffd> <![CDATA[<&>]]></body></message> `;
    const [message] = decodeEveryWay(decoder, sample, HEADER);
    expect(message).toMatchObject({ name: 'message', ns: 'jabber:client' });
    expect(message.attrs).toEqual({ to: 'a@b', 'xml:lang': 'cs', id: '1>2' });
    expect(message.child('body').text).toBe('Proč <😀\ufffd> <&>');
  });

  test('prefixes are resolved, so that an element means the same wherever it is written', () => {
    const [stanza] = decodeEveryWay(decoder, "<iq xmlns:p='urn:p'><p:a p:k='v'><b/><c xmlns=''/></p:a></iq>", HEADER);
    expect(String(stanza)).toBe(
      "<iq><a xmlns='urn:p' p:k='v' xmlns:p='urn:p'><b xmlns='jabber:client'/><c xmlns=''/></a></iq>",
    );
  });

  test('streams that take turns do not disturb each other, between stanzas or within one', () => {
    const header = HEADER.replace('>', " xmlns:p='urn:&apos;p'>");
    const stream = decoder();
    const read = (text) => {
      stream.push(Buffer.from(text));
      const frame = stream.next(999);
      const [, other] = decodeChunks(decoder(), [Buffer.from(`${header}<p:c/><unfinished>`)]);
      expect(other).toMatchObject({ name: 'c', ns: "urn:'p" });
      expect(() => decode('<p:c/>')).toThrow(/unbound namespace prefix/);
      return frame;
    };
    read(header);
    expect(read('<iq><p:a>')).toBeUndefined();
    expect(String(read('</p:a></iq>'))).toBe("<iq><a xmlns='urn:&apos;p'/></iq>");
    expect(read('<p:b/>')).toMatchObject({ name: 'b', ns: "urn:'p" });
    expect(read('</stream:stream>')).toEqual({ kind: 'end' });
  });

  test('a stream that broke leaves nothing behind for the next, even if it is read on', () => {
    const broken = decoder();
    broken.push(Buffer.from(`${HEADER}<a></b><c>`));
    broken.next(999);
    expect(() => broken.next(999)).toThrow(/unexpected close tag/);
    const next = decoder();
    next.push(Buffer.from(`${HEADER}<d/></stream:stream>`));
    next.next(999);
    broken.next(999);
    expect(next.next(999).name).toBe('d');
    expect(next.next(999)).toEqual({ kind: 'end' });
  });

  test('a restart may follow in the same chunk', () => {
    const stream = decoder();
    stream.push(Buffer.from(`${HEADER}<auth/>\n<?xml version='1.0'?>\n${HEADER}</stream:stream>`));
    expect(stream.next(999)).toMatchObject({ kind: 'start' });
    expect(stream.next(999)).toMatchObject({ name: 'auth' });
    stream.restart();
    expect(stream.next(999)).toMatchObject({ contentNs: 'jabber:client' });
    expect(stream.next(999)).toMatchObject({ kind: 'end' });
  });

  test.for([
    ['<!-- hello -->', 'restricted-xml'],
    ['<a><?php echo ?></a>', 'restricted-xml'],
    ['<!DOCTYPE a [<!ENTITY b "c">]>', 'restricted-xml'],
    ['<a>&nbsp;</a>', 'restricted-xml'],
    ['<a></b>', 'not-well-formed'],
    ['<a b=c/>', 'not-well-formed'],
    ['<a b="1" b="2"/>', 'not-well-formed'],
    ['<p:a/>', 'not-well-formed'],
    ['<a>&#0;</a>', 'not-well-formed'],
    ['<a>\x01</a>', 'not-well-formed'],
    ["<p:1a xmlns:p='urn:p'/>", 'not-well-formed'],
    ['<a><xml:b/></a>', 'bad-format'],
    ["<a xmlns='x}y'/>", 'bad-format'],
    ['hello', 'bad-format'],
    ['<![CDATA[hello]]>', 'bad-format'],
    ['<a><a><a><a><a>', 'policy-violation'],
    [Buffer.from('<a>caf\xe9</a>', 'latin1'), 'unsupported-encoding'],
    [Buffer.from('<a>\xed\xa0\x80</a>', 'latin1'), 'unsupported-encoding'],
  ])('%s is refused as %s', ([sample, condition]) => {
    expect(() => decode(sample)).toThrow(refusedAs({ condition }));
  });

  test.for([
    ['<!DOCTYPE stream>', 'restricted-xml'],
    ["<?xml version='1.0' encoding='ISO-8859-1'?>", 'unsupported-encoding'],
  ])('%s before the header is refused as %s', ([prolog, condition]) => {
    expect(() => decodeChunks(decoder(), [Buffer.from(prolog + HEADER)])).toThrow(refusedAs({ condition }));
  });

  test('the size limit counts the bytes of one stanza, finished or not', () => {
    const stanza = `<a>${'é'.repeat(96)}x</a>`;
    expect(decode(`${' '.repeat(999)}${stanza} ${stanza}`, 200)).toHaveLength(2);
    for (const sample of [stanza.replace('x', 'xx'), `<a b='${'x'.repeat(200)}`, `<a>${'<b/>'.repeat(50)}`]) {
      expect(() => decode(sample, 200)).toThrow(refusedAs({ code: 'too-large' }));
    }
  });

  test('a prefix cannot make a stanza many times its size', () => {
    const sample = `<a xmlns:p='${'n'.repeat(400)}'>${'<p:b/>'.repeat(50)}</a>`;
    expect(() => decode(sample, 1000)).toThrow(refusedAs({ code: 'too-large' }));
  });
});

describe('writing', () => {
  test('markup is escaped, and what XML forbids is left out', () => {
    expect(String(xml('a', { b: `'"\n<`, c: undefined }, '<&]]>\r\n\0\x1b\ud800😀\uffff'))).toBe(
      `<a b='&apos;"&#10;&lt;'>&lt;&amp;]]&gt;&#13;\n😀</a>`,
    );
  });

  test('any text is read back with only the forbidden characters missing', () => {
    const unit = fc.oneof(fc.integer({ min: 0, max: 0x7f }), fc.integer({ min: 0, max: 0xffff }));
    const forbidden = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;
    fc.assert(
      fc.property(fc.array(unit), (units) => {
        const text = String.fromCharCode(...units);
        const [read] = decode(String(xml('a', { b: text }, text)));
        expect([read.text, read.attrs.b]).toEqual(Array(2).fill(text.replace(forbidden, '')));
      }),
    );
  });

  test('a shared stanza differs only in its addressee', () => {
    const shared = new SharedStanza(xml('message', { from: 'a' }, xml('body', {}, 'hi')));
    expect(shared.addressed(xmlAttribute('to', "b/o'c"))).toBe(
      "<message to='b/o&apos;c' from='a'><body>hi</body></message>",
    );
  });
});
