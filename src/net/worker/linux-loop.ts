import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { LinuxSockets } from "../platform/linux/linux-sockets.ts";
import { MAX_PIPES, PipePool } from "../platform/linux/pipe-pool.ts";
import { Poller } from "../platform/linux/poller.ts";
import { clearWaker } from "../platform/linux/waker.ts";
import { Tidier } from "./gc-scheduler.ts";
import type { WorkerSettings } from "./messages.ts";
import { Engine } from "./worker-core.ts";

const MAX_WAIT_MS = 2 ** 31 - 1;
const FOR_EVER = -1;

/** A worker's whole life. It sleeps in epoll until a socket, a timer or the main thread needs it. */
export function runLoop(waker: number, port: MessagePort): never {
  const poller = new Poller();
  poller.watchShared(waker);
  const settings = awaitSettings(poller, port);
  const pipes = new PipePool(poller, Math.floor((MAX_PIPES + settings.lane) / settings.lanes));
  const engine = new Engine(new LinuxSockets(poller, pipes), settings, (message) =>
    port.postMessage(message),
  );
  const tidier = new Tidier();

  function turn(timeout: number): number {
    const ready = poller.wait(timeout);
    const now = performance.now();
    engine.beginTurn(now);
    for (let index = 0; index < ready; index++) {
      const fd = poller.fdAt(index);
      if (fd === waker) receiveCalls();
      else if (fd >= 0) engine.onEvent(fd, poller.eventsAt(index));
    }
    const deadline = engine.endTurn();
    if (pipes.deadline <= now) pipes.trim(now);
    if (ready > 0) tidier.note(ready, now);
    else if (tidier.deadline <= now) tidier.tidy();
    const wait = Math.min(deadline, pipes.deadline, tidier.deadline) - now;
    return wait === Number.POSITIVE_INFINITY ? FOR_EVER : Math.min(MAX_WAIT_MS, Math.max(0, Math.ceil(wait)));
  }

  function receiveCalls(): void {
    clearWaker(waker);
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port))
      engine.receive(next.message);
  }

  for (let timeout = FOR_EVER; ; ) timeout = turn(timeout);
}

/** They are the first message, so that a thread can start before the file is read. */
function awaitSettings(poller: Poller, port: MessagePort): WorkerSettings {
  for (; ; poller.wait(FOR_EVER)) {
    const first = receiveMessageOnPort(port);
    if (first) return first.message;
  }
}
