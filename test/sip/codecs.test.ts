import { decodeChunks, decodeEveryWay } from '@partyline/testkit';
import { describe, expect, test } from 'vitest';
import { parseUri, uriFor } from '../../services/edge/sip/codec/addresses.ts';
import { decodeCpim, encodeCpim } from '../../services/edge/sip/codec/cpim.ts';
import { decodePidf, encodePidf, isUnderstood } from '../../services/edge/sip/codec/pidf.ts';
import { decodeDatagram, StreamDecoder } from '../../services/edge/sip/codec/sip.ts';
import { documentOf, tupleStatesOf } from '../../services/edge/sip/mapping/presence.ts';
import { OPEN, pidf, RFC_3863 } from './examples.ts';

const read = (text) => decodePidf(text, 32);
const tupleWith = (content) => read(pidf('a@b', `<tuple id="t">${content}</tuple>`)).tuples[0];

describe('SIP', () => {
  const sample = 'MESSAGE sip:a@b SIP/2.0\r\ns: one\r\n\ttwo\r\nl : 6\r\n\r\nhi\r\n\r\n';

  test('compact and folded headers, a body and a keep-alive', () => {
    const headers = [
      ['Subject', 'one two'],
      ['Content-Length', '6'],
    ];
    const message = { method: 'MESSAGE', uri: 'sip:a@b', headers, body: Buffer.from('hi\r\n\r\n') };
    expect(decodeEveryWay(() => new StreamDecoder(), `${sample}\r\n\r\n`)).toEqual([message, 'ping']);
    expect(decodeDatagram(Buffer.from(`\r\n${sample}beyond its length`))).toEqual(message);
  });

  test.each([
    ['GET / HTTP/1.1\r\n\r\n', 'not SIP'],
    ['OPTIONS sip:b SIP/2.0\r\nl: -1\r\n\r\n', 'must be a number'],
    ['OPTIONS sip:b SIP/2.0\r\nl: 9999\r\n\r\n', 'at most 512'],
    ['OPTIONS sip:b SIP/2.0\r\nf: a\rVia: b\r\n\r\n', 'control characters'],
    ['x'.repeat(513), 'at most 512'],
  ])('refuses %j', (text, reason) => {
    expect(() => decodeChunks(new StreamDecoder(), [Buffer.from(text)], 512)).toThrow(reason);
  });
});

describe('RFC 3922', () => {
  test.each([
    ["o'brien&co/x", 'im:o%27brien%26co%2Fx@example.com'],
    ['zoë 🙂', 'im:zo%C3%AB%20%F0%9F%99%82@example.com'],
    ['Az9!$*.?_~+=', 'im:Az9!$*.?_~+=@example.com'],
  ])('3: %s is %s', (name, uri) => {
    expect(uriFor('im', name, 'example.com')).toBe(uri);
    expect(parseUri(uri)).toMatchObject({ user: name, host: 'example.com' });
  });

  test('4.2.5: a subject cannot begin a header or pose as a language', () => {
    const subjects = [{ text: ';lang=x a\\\r\nFrom: \0' }];
    const bytes = encodeCpim({ subjects, content: { headers: [], body: Buffer.from('hi') } });
    expect(bytes.toString()).toBe('Subject: ;lang=x a\\\\\\r\\nFrom: \\u0000\r\n\r\n\r\nhi');
  });

  test('4.2.5: escapes are read', () => {
    const { subjects } = decodeCpim(Buffer.from('Subject:;lang=fr \\u00e9t\\u00e9\\t\\"\r\n\r\n\r\nhi'));
    expect(subjects).toEqual([{ text: 'été\t"', lang: 'fr' }]);
  });

  test('5.1.7 and 5.2.13: every priority has a fraction of its own, and comes back from it', () => {
    const session = { resource: 'balcony', user: { name: 'juliet' } };
    const shown = (priority) => documentOf('juliet', 'b', [{ session, open: true, status: { priority } }]);
    const fractions = [-1, 0, 1, 2, 126, 127].map((priority) => shown(priority).tuples[0].priority);
    expect(fractions).toEqual([undefined, 0, 0.007, 0.015, 0.992, 1]);
    for (let priority = 0; priority <= 127; priority++) {
      expect(tupleStatesOf(shown(priority))[0][1].status.priority).toBe(priority);
    }
  });
});

describe('RFC 3863', () => {
  const simple = { tuples: [{ id: 'sg89ae', basic: 'open', contact: 'tel:+09012345678', priority: 0.8 }] };
  const location = { name: 'location', children: ['home'] };
  const myTag = [{ name: 'mytag', children: ['My extended presentity information'] }];

  test.each([
    ['4.2.2, prefixed', simple],
    ['4.2.2, default', simple],
    ['4.2.4', { tuples: [{ statusExtensions: [{ ...location, ns: 'urn:example-com:pidf-status-type' }] }] }],
    [
      '4.3.1',
      {
        tuples: [
          {
            statusExtensions: [{ name: 'im', children: ['busy'] }, location],
            notes: [{ lang: 'en', text: "Don't Disturb Please!" }, { lang: 'fr' }],
            timestamp: Date.UTC(2001, 9, 27, 16, 49, 29),
          },
          { id: 'eg92n8', contact: 'mailto:someone@example.com', priority: 1 },
        ],
        notes: [{ text: "I'll be in Tokyo next week" }],
      },
    ],
    [
      '4.3.2',
      {
        tuples: [{ extensions: [{ name: 'mytupletag' }], priority: 0.65 }, { contact: 'im:someone@mobilecarrier.net' }],
        extensions: myTag,
      },
    ],
    ['4.3.3', { tuples: [{ basic: 'open', priority: 0.725 }], extensions: myTag }],
  ])('%s', (section, expected) => {
    const document = read(RFC_3863[section]);
    expect(document).toMatchObject({ entity: 'pres:someone@example.com', ...expected });
    expect(read(encodePidf(document).toString())).toEqual(document);
  });

  test('4.2.3: an extension with a mandatory part that is unknown is ignored whole, and the rest counts', () => {
    const { tuples, extensions } = read(RFC_3863['4.3.3']);
    expect([...tuples[0].extensions, ...extensions].map(isUnderstood)).toEqual([false, true]);

    const availabilityWith = (mandatory) => {
      const part = `<x:if xmlns:x="urn:x" xmlns:p="urn:ietf:params:xml:ns:pidf" p:mustUnderstand="${mandatory}"/>`;
      const tuple = `<tuple id="t"><status><basic>open</basic><im:im>away${part}</im:im></status></tuple>`;
      return tupleStatesOf(read(pidf('a@b', tuple)))[0][1].status.availability;
    };
    expect(['true', '1', 'false'].map(availabilityWith)).toEqual(['online', 'online', 'away']);
  });

  test('4.2.3: known names inside an unknown element are ignored', () => {
    expect(tupleWith('<status><x:y xmlns:x="urn:x"><basic>open</basic></x:y></status>').basic).toBeUndefined();
  });

  test('4.1.5: a priority that is out of range counts as none', () => {
    const priorityOf = (text) => tupleWith(`${OPEN}<contact priority="${text}">im:a@b</contact>`).priority;
    expect(['0', '0.021', '0.5', '1.00'].map(priorityOf)).toEqual([0, 0.021, 0.5, 1]);
    expect(['1.001', '-1', '0.1234', ''].flatMap((text) => priorityOf(text) ?? [])).toEqual([]);
  });

  test('4.1.6: a note has the language of its surroundings', () => {
    const { tuples } = read(pidf('a@b', `<tuple id="t">${OPEN}<note>hei</note></tuple>`, 'xml:lang="fi"'));
    expect(tuples[0].notes).toEqual([{ text: 'hei', lang: 'fi' }]);
  });

  test.each([
    ['<presence entity="pres:a@b"/>', 'is a presence element'],
    [pidf('a@b', '<tuple id="t"/>'), 'needs an id and a status'],
    [pidf('a@b', `<tuple id="t">${OPEN}</tuple>`.repeat(2)), 'same id'],
    [pidf('a@b', '<a>'.repeat(32)), 'nested at most 32'],
    ['<!DOCTYPE presence [<!ENTITY e "x">]><presence>&e;</presence>', 'not well formed'],
  ])('refuses %s', (text, reason) => {
    expect(() => read(text)).toThrow(reason);
  });
});
