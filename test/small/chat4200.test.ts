import { utf8 } from '@partyline/edge-kit';
import { nameTag } from '@partyline/model';
import { decodeEveryWay, hex, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { AnyFormDecoder, formsIn } from '../../services/edge/chat4200/codec.ts';
import { dial, emptied, expectBytes } from './talk.ts';

const forms = formsIn(utf8);
const anyForm = () => new AnyFormDecoder(forms);
const frame = (control, ...items) => ({ control, items: items.map(([id, payload]) => ({ id, payload })) });

describe('codec', () => {
  test.each([
    ['1%@&1%@&0%@&2%@&CK', frame(1, [0, 'CK'])],
    ['1%@&1%@&0%@&4%@&Eden', frame(1, [0, 'Eden'])],
    ['1%@&1%@&0%@&6%@&Wynter', frame(1, [0, 'Wynter'])],
    ['1%@&1%@&0%@&3%@&Tim', frame(1, [0, 'Tim'])],
    ['0%@&1%@&5%@&4%@&John', frame(0, [5, 'John'])],
    ['0%@&1%@&2%@&4%@&Eden', frame(0, [2, 'Eden'])],
    ['0%@&2%@&3%@&2%@&CK%@&2%@&4%@&Eden', frame(0, [3, 'CK'], [2, 'Eden'])],
    ['0%@&2%@&3%@&6%@&Wynter%@&2%@&4%@&Eden', frame(0, [3, 'Wynter'], [2, 'Eden'])],
    ['0%@&3%@&4%@&2%@&CK%@&2%@&4%@&Eden%@&3%@&6%@&Wynter', frame(0, [4, 'CK'], [2, 'Eden'], [3, 'Wynter'])],
    ['255%@&1%@&0%@&10%@&Hello, all', frame(255, [0, 'Hello, all'])],
    ['255%@&1%@&3%@&10%@&Hello, all', frame(255, [3, 'Hello, all'])],
    ['255%@&1%@&0%@&5%@&Hello', frame(255, [0, 'Hello'])],
    ['255%@&1%@&4%@&5%@&Hello', frame(255, [4, 'Hello'])],
    ['255%@&1%@&5%@&5%@&Hello', frame(255, [5, 'Hello'])],
    ['254%@&1%@&2%@&2%@&hi', frame(254, [2, 'hi'])],
    ['254%@&1%@&3%@&2%@&hi', frame(254, [3, 'hi'])],
    ['2%@&1%@&0%@&2%@&CK', frame(2, [0, 'CK'])],
    ['2%@&1%@&3%@&2%@&CK', frame(2, [3, 'CK'])],
    ['2%@&1%@&4%@&2%@&CK', frame(2, [4, 'CK'])],
  ])('%s', (line, decoded) => {
    expect(decodeEveryWay(anyForm, `${line}\n`)).toEqual([decoded]);
    expect(String(forms.text.encode(decoded))).toBe(`${line}\n`);
  });

  test.each([
    ['binary', '01  00 00 00 01  00 00 00 00  00 00 00 02  43 4b'],
    ['short', '01  01  00 00 00 00  00 00 00 02  43 4b'],
  ])('the %s form', (name, bytes) => {
    expect(decodeEveryWay(anyForm, hex(bytes))).toEqual([frame(1, [0, 'CK'])]);
    expect(forms[name].encode(frame(1, [0, 'CK']))).toEqual(hex(bytes));
  });

  test('a wrong length, Latin-1 and a separator in the text are all read', () => {
    const line = Buffer.from('255%@&1%@&0%@&1%@&caf\xe9%@&x\r\n', 'latin1');
    expect(decodeEveryWay(anyForm, line)).toEqual([frame(255, [0, 'café%@&x'])]);
  });

  test('nothing in a name or text can end a field or a frame', () => {
    expect(forms.text.spell('a%@&b')).toBe(`a_@&b--${nameTag('a%@&b')}`);
    expect(forms.text.payloads('a%@&b\r\n\n2%\0@&1')).toEqual(['a%@ &b', '2%@ &1']);
  });

  test('a list too long for a one-byte quantity goes on as arrivals', () => {
    const items = Array.from({ length: 257 }, (_, id) => ({ id, payload: 'x' }));
    const frames = decodeEveryWay(forms.short.decoder, forms.short.encode({ control: 0, items }));
    expect(frames.map((part) => part.items.length)).toEqual([255, 1, 1]);
  });
});

describe('server', () => {
  let stack;
  beforeAll(async () => {
    stack = await Stack.start();
  });
  beforeEach(() => emptied(stack));
  afterAll(() => stack.stop());

  const next = async (wire) => String(await wire.through('\n')).slice(0, -1);

  async function join(name) {
    const wire = await dial(stack, 'chat4200');
    wire.write(`1%@&1%@&0%@&${name.length}%@&${name}\n`);
    const list = await next(wire);
    return Object.assign(wire, { list, id: list.split('%@&')[2] });
  }

  test('a whole session, with all three forms in one room', async () => {
    const eden = await join('Eden');
    const ck = await join('CK');
    expect(eden.list).toBe('0%@&1%@&2%@&4%@&Eden');
    expect(ck.list).toBe('0%@&2%@&3%@&2%@&CK%@&2%@&4%@&Eden');
    expect(await next(eden)).toBe('0%@&1%@&3%@&2%@&CK');
    ck.write('255%@&1%@&0%@&10%@&Hello, all\n');
    for (const wire of [eden, ck]) expect(await next(wire)).toBe('255%@&1%@&3%@&10%@&Hello, all');
    ck.write('254%@&1%@&99%@&4%@&lost\n254%@&1%@&2%@&2%@&hi\n255%@&1%@&2%@&4%@&café\n2%@&1%@&0%@&2%@&CK\n');
    expect(String(await ck.rest())).toBe('2%@&1%@&3%@&2%@&CK\n');
    for (const line of ['254%@&1%@&3%@&2%@&hi', '254%@&1%@&3%@&5%@&café', '2%@&1%@&3%@&2%@&CK']) {
      expect(await next(eden)).toBe(line);
    }

    const [binary, short] = [await dial(stack, 'chat4200'), await dial(stack, 'chat4200')];
    binary.write(hex('01 00000001  00000000 00000001 42'));
    await expectBytes(binary, hex('00 00000002  00000004 00000001 42  00000002 00000004 4564656e'));
    short.write(hex('01 01  00000000 00000001 53'));
    await expectBytes(short, hex('00 03  00000005 00000001 53  00000002 00000004 4564656e  00000004 00000001 42'));
    short.write(hex('ff 01  00000000 00000003 610a62'));
    await expectBytes(binary, hex('00 00000001  00000005 00000001 53    ff 00000001  00000005 00000003 610a62'));
    for (const line of ['0%@&1%@&4%@&1%@&B', '0%@&1%@&5%@&1%@&S', '255%@&1%@&5%@&1%@&a', '255%@&1%@&5%@&1%@&b']) {
      expect(await next(eden)).toBe(line);
    }
  });

  test('a refusal comes from the server, which is announced first; the list can be asked for again', async () => {
    const tim = await join('Tim');
    tim.write('255%@&1%@&0%@&0%@&\n');
    const [, id] = /^0%@&1%@&(\d+)%@&6%@&server$/.exec(await next(tim));
    expect(await next(tim)).toBe(`254%@&1%@&${id}%@&25%@&A message cannot be empty`);
    tim.write('0%@&0\n');
    expect(await next(tim)).toBe(`0%@&2%@&${tim.id}%@&3%@&Tim%@&${id}%@&6%@&server`);
  });

  test.each([
    ['a reserved name', '1%@&1%@&0%@&6%@&server\n'],
    ['a message before the join', '255%@&1%@&0%@&2%@&hi\n'],
    ['a wrong quantity', '1%@&2%@&0%@&2%@&CK\n'],
    ['neither form', 'GET / HTTP/1.0\n'],
    ['a length of 4 GiB', hex('01 00000001 00000000 ffffffff')],
  ])('%s closes the connection', async (_fault, bytes) => {
    const wire = await dial(stack, 'chat4200');
    wire.write(bytes);
    expect(await wire.rest()).toHaveLength(0);
  });
});
