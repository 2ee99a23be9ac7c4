import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { Pacer } from './pacer.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function paced(maxBacklogBytes) {
  const sent = [];
  const connection = { closed: false, close: vi.fn(), send: (frame) => sent.push(String(frame)) };
  return { sent, connection, pacer: new Pacer(connection, 30, maxBacklogBytes) };
}
const frames = (...texts) => texts.map((text) => Buffer.from(text));

test('the first frame goes at once, and each later one after the gap', () => {
  const { sent, pacer } = paced(100);
  pacer.send(frames('a', 'b'));
  pacer.send(frames('c'));
  vi.advanceTimersByTime(29);
  expect(sent).toEqual(['a']);
  vi.advanceTimersByTime(2);
  expect(sent).toEqual(['a', 'b']);
  pacer.flush();
  expect(sent).toEqual(['a', 'b', 'c']);
});

test('a backlog over the cap closes the connection', () => {
  const { connection, pacer } = paced(4);
  pacer.send(frames('sent', 'kept'));
  expect(connection.close).not.toHaveBeenCalled();
  pacer.send(frames('!'));
  expect(connection.close).toHaveBeenCalledWith(expect.objectContaining({ code: 'rate-limited' }));
});
