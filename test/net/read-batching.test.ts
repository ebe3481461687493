// The choice of each direction's ReadMode, on virtual time. test/router/batching.test.ts has real sockets.
import { expect, test } from "bun:test";
import { ReadBatching } from "../../src/net/batching/read-batching.ts";
import { Connection, RelayState } from "../../src/net/state/connection.ts";

const KB = 1024;
const RECORD = 16 * KB;

function startWorker({ batching = true, roundTripMs = 0.05 } = {}) {
  const kernel = { marks: new Map(), unread: 0, alarmAt: undefined, ticks: 0 };
  const queue = new Set();
  const context = { now: 1000, config: { batching }, enqueue: (relay) => queue.add(relay) };
  const worker = new ReadBatching(
    {
      setLowWaterMark: (socket, bytes) => Boolean(kernel.marks.set(socket, bytes)),
      mute() {},
      startPolling() {},
      stopPolling() {},
      poll: () => 0,
      unread: () => kernel.unread,
      roundTripMs: () => roundTripMs,
      alarmAfter(delay) {
        kernel.alarmAt = context.now + delay;
      },
      alarmWhenPolledIsReadable() {},
    },
    context,
  );
  let sockets = 0;

  function wait(milliseconds) {
    const end = context.now + milliseconds;
    while (kernel.alarmAt <= end) {
      [context.now, kernel.alarmAt] = [kernel.alarmAt, undefined];
      kernel.ticks++;
      worker.tick();
      for (const relay of queue) worker.onCaughtUp(relay, relay.connection.down);
      queue.clear();
    }
    context.now = end;
  }

  function open() {
    const connection = new Connection(0, undefined, sockets++, undefined, context.now);
    connection.down.from = connection.up.to = sockets++;
    const relay = new RelayState(connection);
    const read = (direction, count) => {
      worker.onRead(relay, direction, count);
      worker.onCaughtUp(relay, direction);
    };
    const mode = () => connection.down.batch?.mode ?? "prompt";
    return {
      mode,
      mark: () => kernel.marks.get(connection.down.from),
      request: () => read(connection.up, 35),
      /** Returns how many of the bytes came while the flow was on the tick. */
      send(bytes, { piece = RECORD, gap = 0.02 } = {}) {
        let held = 0;
        for (let sent = 0; sent < bytes; sent += piece) {
          wait(gap);
          if (mode() !== "prompt") held += piece;
          read(connection.down, piece);
        }
        return held;
      },
    };
  }
  return { kernel, context, wait, open };
}

/** The share of the time that a client which waits for each reply could have lost to ticks. */
function lossOfTakingTurns(worker, size, { pause = 0 } = {}) {
  const [flow, startedAt] = [worker.open(), worker.context.now];
  let delayed = 0;
  while (worker.context.now < startedAt + 2000) {
    flow.request();
    if (flow.send(size) > 0) delayed++;
    worker.wait(pause);
  }
  return delayed / (worker.context.now - startedAt);
}

test("a download is batched, and the next 128 kB reply on its connection is not", () => {
  const flow = startWorker().open();
  for (let round = 0; round < 5; round++) {
    expect(flow.send(10_000 * KB)).toBeGreaterThan(9000 * KB);
    flow.request();
    expect(flow.send(9 * RECORD)).toBe(0);
    flow.request();
  }
});

test("with batching off, nothing is", () => {
  const { open, kernel } = startWorker({ batching: false });
  expect([open().send(10_000 * KB), kernel.ticks]).toEqual([0, 0]);
});

test("one slow stream starts no tick, and several share one", () => {
  const { open, kernel, wait } = startWorker();
  const play = (flows) => {
    for (let burst = 0; burst < 100; burst++) {
      for (const flow of flows) flow.send(4 * RECORD);
      wait(5);
    }
    return flows.map((flow) => flow.mode());
  };
  expect([play([open()]), kernel.ticks]).toEqual([["prompt"], 0]);
  expect(play([1, 2, 3, 4, 5, 6, 7, 8].map(open)).slice(3)).toEqual(Array(5).fill("polled"));
});

test("the tick stops when the streams pause, and leaves no mark to hide their next bytes", () => {
  const { open, kernel, wait } = startWorker();
  const flow = open();
  flow.send(1000 * KB);
  expect(flow.mode()).toBe("marked");
  const before = kernel.ticks;
  wait(1000);
  expect([flow.mode(), flow.mark(), kernel.ticks - before]).toEqual(["polled", 1, 4]);
  flow.send(RECORD);
  expect(flow.mode()).toBe("prompt");
});

test("a mark, and so the socket's buffer, grows only as the stream reaches it", () => {
  const flow = startWorker().open();
  const marks = [RECORD, 200 * KB, 256 * KB, 512 * KB, 1024 * KB].map((piece) => {
    flow.send(1024 * KB, { piece: Math.min(piece, flow.mark() ?? piece) });
    return flow.mark() / KB;
  });
  expect(marks).toEqual([256, 256, 512, 1024, 1024]);
});

test("small messages that a server pushes are not batched, even on a busy worker", () => {
  const { open } = startWorker();
  const [download, feed] = [open(), open()];
  feed.send(1000 * KB);
  let held = 0;
  for (let message = 0; message < 5000; message++) {
    download.send(RECORD);
    held += feed.send(100, { piece: 100 });
  }
  expect([download.mode(), held]).toEqual(["polled", 400]);
});

test.each([256, 512, 1024])("a sender that waits after every %d kB loses under 2%% of its time", (size) => {
  const loss = lossOfTakingTurns(startWorker(), size * KB);
  expect(loss).toBeGreaterThan(0);
  expect(loss).toBeLessThan(0.02);
});

test("so does one with a large window on a long path, while on a short path that window is no limit", () => {
  expect(lossOfTakingTurns(startWorker({ roundTripMs: 5 }), 4096 * KB, { pause: 5 })).toBeLessThan(0.02);
  expect(lossOfTakingTurns(startWorker(), 4096 * KB)).toBeGreaterThan(0.15);
});

test("window updates that overlap the stream are no stalls", () => {
  const { open, kernel } = startWorker({ roundTripMs: 5 });
  const flow = open();
  kernel.unread = RECORD;
  for (let update = 0; update < 20; update++) {
    expect(flow.send(1024 * KB)).toBeGreaterThan(512 * KB);
    flow.request();
  }
});
