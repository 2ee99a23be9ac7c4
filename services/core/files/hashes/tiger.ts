// The Tiger hash, by Ross Anderson and Eli Biham. V8 does BigInt arithmetic in machine words as long as
// each result goes straight into a 64-bit array, so no value here is kept in a variable.
// The byte views assume a little-endian processor.
// biome-ignore-all lint/style/noNonNullAssertion: every index is within its fixed-size array

export const TIGER_BYTES = 24;

const BLOCK_BYTES = 64;
const INITIAL_STATE = BigUint64Array.of(0x0123456789abcdefn, 0xfedcba9876543210n, 0xf096a5b4c3b2e187n);
const MULTIPLIERS = BigUint64Array.of(5n, 7n, 9n);
const SCHEDULE_CONSTANTS = BigUint64Array.of(0xa5a5a5a5a5a5a5a5n, 0x0123456789abcdefn);

const boxes = new BigUint64Array(4 * 256);
const state = new BigUint64Array(3);
const stateBytes = new Uint8Array(state.buffer);
const saved = new BigUint64Array(3);
const x = new BigUint64Array(8);

function round(a: number, b: number, c: number, word: number, pass: number): void {
  state[c]! ^= x[word]!;
  const at = 8 * c;
  state[a]! -=
    boxes[stateBytes[at]!]! ^
    boxes[256 + stateBytes[at + 2]!]! ^
    boxes[512 + stateBytes[at + 4]!]! ^
    boxes[768 + stateBytes[at + 6]!]!;
  state[b]! +=
    boxes[768 + stateBytes[at + 1]!]! ^
    boxes[512 + stateBytes[at + 3]!]! ^
    boxes[256 + stateBytes[at + 5]!]! ^
    boxes[stateBytes[at + 7]!]!;
  state[b]! *= MULTIPLIERS[pass]!;
}

function schedule(): void {
  x[0]! -= x[7]! ^ SCHEDULE_CONSTANTS[0]!;
  x[1]! ^= x[0]!;
  x[2]! += x[1]!;
  x[3]! -= x[2]! ^ ((x[1]! ^ -1n) << 19n);
  x[4]! ^= x[3]!;
  x[5]! += x[4]!;
  x[6]! -= x[5]! ^ (x[4]! >> 23n) ^ 0x1ffffffffffn;
  x[7]! ^= x[6]!;
  x[0]! += x[7]!;
  x[1]! -= x[0]! ^ ((x[7]! ^ -1n) << 19n);
  x[2]! ^= x[1]!;
  x[3]! += x[2]!;
  x[4]! -= x[3]! ^ (x[2]! >> 23n) ^ 0x1ffffffffffn;
  x[5]! ^= x[4]!;
  x[6]! += x[5]!;
  x[7]! -= x[6]! ^ SCHEDULE_CONSTANTS[1]!;
}

function compress(words: BigUint64Array, start: number): void {
  for (let word = 0; word < 8; word++) x[word] = words[start + word]!;
  for (let word = 0; word < 3; word++) saved[word] = state[word]!;
  for (let pass = 0, a = 0, b = 1, c = 2; pass < 3; pass++) {
    if (pass > 0) schedule();
    for (let word = 0; word < 8; word++) {
      round(a, b, c, word, pass);
      const first = a;
      a = b;
      b = c;
      c = first;
    }
  }
  state[0]! ^= saved[0]!;
  state[1]! -= saved[1]!;
  state[2]! += saved[2]!;
}

/** The authors define the S-boxes as five shuffles of each byte column, driven by the hash of their paper's title. */
function makeBoxes(): void {
  const title = new TextEncoder().encode('Tiger - A Fast New Hash Function, by Ross Anderson and Eli Biham');
  const titleWords = new BigUint64Array(title.buffer);
  const bytes = new Uint8Array(boxes.buffer);
  for (let index = 0; index < bytes.length; index++) bytes[index] = index >> 3;
  state.set(INITIAL_STATE);
  for (let step = 0; step < 5 * boxes.length; step++) {
    if (step % 3 === 0) compress(titleWords, 0);
    const box = 256 * (step % 4);
    for (let column = 0; column < 8; column++) {
      const here = 8 * (box + ((step >> 2) % 256)) + column;
      const there = 8 * (box + stateBytes[8 * (step % 3) + column]!) + column;
      [bytes[here], bytes[there]] = [bytes[there]!, bytes[here]!];
    }
  }
}

makeBoxes();

// This buffer has room for one segment of a file, its prefix and its padding.
const message = new Uint8Array(1024 + BLOCK_BYTES);
const messageWords = new BigUint64Array(message.buffer);
const messageView = new DataView(message.buffer);

/** Hashes the byte `prefix` followed by up to 1,024 `bytes`, into `digest`. `digest` may overlap `bytes`. */
export function tiger(prefix: number, bytes: Uint8Array, digest: Uint8Array, digestStart: number): void {
  const length = 1 + bytes.length;
  const padded = Math.ceil((length + 9) / BLOCK_BYTES) * BLOCK_BYTES;
  message[0] = prefix;
  message.set(bytes, 1);
  message[length] = 1;
  message.fill(0, length + 1, padded);
  messageView.setUint32(padded - 8, 8 * length, true);
  state.set(INITIAL_STATE);
  for (let start = 0; start < padded / 8; start += 8) compress(messageWords, start);
  digest.set(stateBytes, digestStart);
}
