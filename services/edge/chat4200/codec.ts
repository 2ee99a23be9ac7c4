// A frame is a control number, a quantity, and that many items of id, length and payload. It has three forms on the
// wire: text, binary, and "short" binary, whose quantity is one byte.

import {
  ByteQueue,
  ByteReader,
  type Decoder,
  lineDecoder,
  malformed,
  plainText,
  prefixedLines,
  SizedDecoder,
  type TextEncoding,
  u8,
  u32,
  wireNames,
} from '@partyline/edge-kit';

const SEPARATOR = '%@&';
const ITEM_HEADER = 8;

export const Control = { users: 0, join: 1, leave: 2, direct: 254, broadcast: 255 } as const;
export const FIRST_ID = 2;

export interface Item {
  id: number;
  payload: string;
}

export interface Frame {
  control: number;
  items: Item[];
}

/** The codec for one of the three forms. */
export interface Form {
  decoder(): Decoder<Frame>;
  /** Encodes a frame without escaping anything, so its payloads must come from `spell` or `payloads`. */
  encode(frame: Frame): Buffer;
  spell(name: string): string;
  /** Splits and escapes a text into payloads, one for each frame. None of them is empty. */
  payloads(text: string): string[];
}

export type Forms = Record<'text' | 'binary' | 'short', Form>;

function number(field = ''): number {
  if (!/^\d{1,10}$/.test(field)) throw malformed('A field that must be a number is not');
  return Number(field);
}

/** COMPAT: both known clients write a count of characters, not bytes, as an item's length, so the length is ignored. */
function parseText(line: string): Frame {
  const [control, count, ...fields] = line.split(SEPARATOR);
  const quantity = number(count);
  if (quantity === 1 && fields.length > 3) fields.push(fields.splice(2).join(SEPARATOR));
  if (fields.length !== 3 * quantity) throw malformed('The quantity does not match the items');
  const items = Array.from({ length: quantity }, (_, index) => ({
    id: number(fields[3 * index]),
    payload: fields[3 * index + 2] ?? '',
  }));
  return { control: number(control), items };
}

function textForm(encoding: TextEncoding): Form {
  return {
    decoder: () => lineDecoder(encoding, parseText),
    encode({ control, items }) {
      const fields = items.flatMap(({ id, payload }) => [id, encoding.byteLength(payload), payload]);
      return encoding.encode(`${[control, items.length, ...fields].join(SEPARATOR)}\n`);
    },
    // `wireNames` tests the whole name, and then each character as it builds a stand-in. `%@&` catches the name, and
    // `^%$` the character to replace.
    spell: wireNames({ forbidden: /%@&|^%$/, encoding }),
    payloads: (text) => prefixedLines('', text).map((line) => line.replaceAll(SEPARATOR, '%@ &')),
  };
}

function binaryForm(encoding: TextEncoding, quantityBytes: 1 | 4): Form {
  const sizeOf = (start: Buffer): number | undefined => {
    let size = 1 + quantityBytes;
    if (start.length < size) return undefined;
    for (let left = start.readUIntBE(1, quantityBytes); left > 0; left--) {
      if (start.length < size + ITEM_HEADER) return undefined;
      size += ITEM_HEADER + start.readUInt32BE(size + 4);
    }
    return size;
  };
  const parse = (frame: Buffer): Frame => {
    const reader = new ByteReader(frame);
    const control = reader.u8();
    const length = quantityBytes === 1 ? reader.u8() : reader.u32();
    const item = (): Item => ({ id: reader.u32(), payload: encoding.decode(reader.bytes(reader.u32())) });
    return { control, items: Array.from({ length }, item) };
  };
  const encode = ({ control, items }: Frame): Buffer => {
    if (quantityBytes === 1 && items.length > 255) {
      const [first, rest] = [items.slice(0, 255), items.slice(255)];
      return Buffer.concat([first, ...rest.map((item) => [item])].map((some) => encode({ control, items: some })));
    }
    const fields = items.flatMap(({ id, payload }) => {
      const bytes = encoding.encode(payload);
      return [u32(id), u32(bytes.length), bytes];
    });
    return Buffer.concat([u8(control), (quantityBytes === 1 ? u8 : u32)(items.length), ...fields]);
  };
  return {
    decoder: () => new SizedDecoder(sizeOf, parse),
    encode,
    spell: wireNames({ encoding }),
    payloads: (text) => [plainText(text)].filter(Boolean),
  };
}

export function formsIn(encoding: TextEncoding): Forms {
  return { text: textForm(encoding), binary: binaryForm(encoding, 4), short: binaryForm(encoding, 1) };
}

/**
 * Decodes whichever form the client speaks. The client's first frame is a join, whose first two bytes tell the form.
 */
export class AnyFormDecoder implements Decoder<Frame> {
  form: Form | undefined;
  readonly #start = new ByteQueue();
  #decoder: Decoder<Frame> | undefined;

  constructor(private readonly forms: Forms) {}

  get unread(): number | undefined {
    return this.#decoder ? this.#decoder.unread : this.#start.length;
  }

  push(chunk: Buffer): void {
    (this.#decoder ?? this.#start).push(chunk);
  }

  next(maxBytes: number): Frame | undefined {
    if (!this.#decoder && this.#start.length >= 2) {
      this.form = this.#formOf(this.#start.peek());
      this.#decoder = this.form.decoder();
      this.#decoder.push(this.#start.take(this.#start.length));
    }
    return this.#decoder?.next(maxBytes);
  }

  #formOf([first = 0, second]: Buffer): Form {
    if (first >= 0x30 && first <= 0x39) return this.forms.text;
    if (first === Control.join && second === 0) return this.forms.binary;
    if (first === Control.join && second === 1) return this.forms.short;
    throw malformed('The first frame must be a join');
  }
}
