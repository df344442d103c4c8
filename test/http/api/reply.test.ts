import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Reply } from '../../../src/http/api/reply.ts';

const PIECE = 'x'.repeat(100_000);

async function fetchReply(pieces) {
  let answering;
  const server = createServer((_, response) => {
    const done = new Reply(pieces).sendTo(response).catch(() => response.destroy());
    answering = { response, done };
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const [received] = await once(
    get(`http://127.0.0.1:${server.address().port}`, { agent: false }),
    'response',
  );
  return { received, ...answering };
}

test('an endless answer is made only as it is taken, and ends when the client goes', async () => {
  let [mostUnsent, hasEnded, response] = [0, false, undefined];
  function* endless() {
    try {
      for (;;) {
        mostUnsent = Math.max(mostUnsent, response?.writableLength ?? 0);
        yield PIECE;
      }
    } finally {
      hasEnded = true;
    }
  }
  const answering = await fetchReply(endless());
  response = answering.response;
  let size = 0;
  for await (const chunk of answering.received.iterator({ destroyOnReturn: false })) {
    if ((size += chunk.length) > 100 * PIECE.length) break;
  }
  await vi.waitFor(() => expect(response.writableNeedDrain).toBe(true), { timeout: 30_000 });
  answering.received.destroy();
  await answering.done;
  expect([hasEnded, mostUnsent < PIECE.length]).toEqual([true, true]);
});

test('an answer that fails halfway cannot be taken for a whole one', async () => {
  let fail;
  async function* failing() {
    yield PIECE;
    await new Promise((_, reject) => (fail = reject));
  }
  const { received } = await fetchReply(failing());
  const reading = text(received);
  await vi.waitFor(() => fail(new Error('Lost')), { timeout: 30_000 });
  await expect(reading).rejects.toThrow('aborted');
});
