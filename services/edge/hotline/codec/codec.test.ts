import { readFileSync } from 'node:fs';
import { NumericIds, textEncoding } from '@partyline/edge-kit';
import { decodeChunks, decodeEveryWay, hex } from '@partyline/testkit';
import { describe, expect, test } from 'vitest';
import { encodeChange, encodeEntry, userListPages } from '../features/user-list.ts';
import { FrameDecoder, integerIn } from './framing.ts';
import { Codec } from './index.ts';

const HANDSHAKE = hex('54525450 484f544c 0001 0002');
const codec = new Codec(textEncoding('macintosh'));
const decode = (bytes) => decodeEveryWay(() => new FrameDecoder(), bytes, HANDSHAKE);
const captured = (name) => hex(readFileSync(new URL(`../captures/${name}.hex`, import.meta.url), 'utf8')).subarray(12);
const textsIn = (bytes) => decode(bytes).map((transaction) => codec.textIn(transaction, 101));

describe('decoding', () => {
  test('the capture of Net::Hotline', () => {
    const frames = decode(captured('net-hotline-0.83'));
    expect(frames.map(({ type }) => type)).toEqual([107, 300, 101, 101]);
    expect(codec.invertedTextIn(frames[0], 105)).toBe('guest');
    expect(codec.textIn(frames[0], 102)).toBe('perl1');
    expect(integerIn(frames[0], 104)).toBe(410);
  });

  test('the capture of hx', () => {
    const frames = decode(captured('hx'));
    expect(frames.map(({ type }) => type)).toEqual([107, 300, 105, 200, 300]);
    expect(codec.textIn(frames[2], 101)).toBe('hi from hx');
  });

  test('a transaction in parts, passed by a whole one without data', () => {
    const frames = decode(
      hex(`0000 0069 00000007 00000000 00000008 00000003 000100
           0000 01f4 00000008 00000000 00000000 00000000
           0000 0069 00000007 00000000 00000008 00000005 6500026869`),
    );
    expect(frames).toMatchObject([
      { type: 500, fields: [] },
      { type: 105, id: 7, fields: [[101, Buffer.from('hi')]] },
    ]);
  });

  const firstPart = '00000069 00000001 00000000 00000004 00000003 000000';
  test.for([
    ['too large, by its header', '00000069 00000001 00000000 7fffffff 00000001', 'at most'],
    ['a part over the total', '00000069 00000001 00000000 00000002 00000003', 'larger than'],
    ['parts over the total', firstPart + firstPart, 'add up'],
    ['a part of another', `${firstPart} 00000069 00000002 00000000 00000004 00000001 00`, 'add up'],
    ['a field past the end', '00000069 00000001 00000000 00000006 00000006 0001 0065 0009', 'past the end'],
  ])('refuses %s', ([, bytes, problem]) => {
    expect(() => decodeChunks(new FrameDecoder(), [HANDSHAKE, hex(bytes)])).toThrow(problem);
  });
});

describe('encoding', () => {
  test('an empty reply has type zero and a count of fields', () => {
    expect(codec.reply({ id: 9 }, [])).toEqual(hex('0001 0000 00000009 00000000 00000002 00000002 0000'));
  });

  test('chat is in Mac Roman, with the name before every line', () => {
    const [{ fields }] = decode(codec.speech('ann', 'ƒ\n          bob:  hi\0'));
    expect(fields[0][1].toString('latin1')).toBe('\r          ann:  \xc4\r          ann:            bob:  hi');
    expect(textsIn(codec.action('ann', 'waves\rbows'))).toEqual(['\n *** ann waves\n *** ann bows']);
  });

  test('no name reads as another', () => {
    expect(textsIn(codec.speech('administrator2', 'hi'))).toEqual(['\nadministrator2:  hi']);
    expect(codec.spell('bob:  hi')).toMatch(/^bob_ {2}hi--\w{7}$/);
    expect(codec.spell('*** bob')).toMatch(/^___ bob--\w{7}$/);
    expect(codec.spell('Привет')).not.toBe(codec.spell('Прощай'));
    expect(codec.spell('x'.repeat(40))).toHaveLength(31);
    expect(['*Ann Lee*', 'zoë :-)'].map(codec.spell)).toEqual(['*Ann Lee*', 'zoë :-)']);
  });

  test('a long text is split, and its parts rejoin', () => {
    const text = Array.from({ length: 4000 }, (_, number) => number).join('é');
    const name = 'n'.repeat(31);
    const [chat, messages] = [textsIn(codec.speech(name, text)), textsIn(codec.messages([], text))];
    expect(Math.max(...[...chat, ...messages].map(({ length }) => length))).toBe(8192);
    expect(chat.map((part) => part.slice(`\n${name}:  `.length)).join('')).toBe(text);
    expect(messages.join('')).toBe(text);
  });

  test('a long user list goes on as arrivals', () => {
    const people = Array.from({ length: 2000 }, (_, number) => ({
      user: { id: `${number}`, name: `${number}`.padEnd(31, 'x'), role: 'guest' },
      status: { availability: 'online' },
    }));
    const hotline = {
      codec,
      ids: new NumericIds(0xffff),
      encodeEntry: (person) => encodeEntry(hotline, person),
      encodeChange: (person) => encodeChange(hotline, person),
    };
    const pages = [...userListPages(hotline, { id: 5 }, people)];
    const [, reply, ...arrivals] = decodeChunks(new FrameDecoder(), [HANDSHAKE, ...pages], 0xffff);
    const ids = reply.fields.map(([, user]) => user.readUInt16BE(0));
    expect(new Set(arrivals.map(({ type }) => type))).toEqual(new Set([301]));
    expect(new Set([...ids, ...arrivals.map((arrival) => integerIn(arrival, 103))]).size).toBe(2000);
  });
});
