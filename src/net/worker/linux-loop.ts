import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { Poller } from "../platform/linux/epoll/poller.ts";
import { clearWaker } from "../platform/linux/epoll/waker.ts";
import { LinuxSockets } from "../platform/linux/linux-sockets.ts";
import { MAX_PIPES, PipePool } from "../platform/linux/pipe-pool.ts";
import type { WorkerSettings } from "../platform/platform.ts";
import { GcScheduler } from "./gc-scheduler.ts";
import { WorkerCore } from "./worker-core.ts";

const MAX_WAIT_MS = 2 ** 31 - 1;
const NO_TIMEOUT = -1;

/** Runs a worker thread, which sleeps in epoll until a socket, a timer or the main thread needs it. */
export function runLinuxLoop(waker: number, port: MessagePort): never {
  const poller = new Poller();
  poller.watchShared(waker);
  const settings = awaitSettings(poller, port);
  const pipes = new PipePool(poller, Math.floor((MAX_PIPES + settings.workerIndex) / settings.workerCount));
  const sockets = new LinuxSockets(poller, pipes);
  const core = new WorkerCore(sockets, settings, (message) => port.postMessage(message));
  const gc = new GcScheduler();

  /** Returns the timeout of the next turn. */
  function turn(timeout: number): number {
    const ready = poller.wait(timeout);
    const now = performance.now();
    core.beginTurn(now);
    for (let index = 0; index < ready; index++) {
      const fd = poller.fdAt(index);
      if (fd === waker) receiveCalls();
      else if (fd >= 0) core.onEvent(fd, poller.eventsAt(index));
    }
    const deadline = core.endTurn();
    if (pipes.deadline <= now) pipes.trim(now);
    if (ready > 0) gc.countEvents(ready, now);
    else if (gc.deadline <= now) gc.collectIdle();
    const wait = Math.min(deadline, pipes.deadline, gc.deadline) - now;
    return wait === Infinity ? NO_TIMEOUT : Math.min(MAX_WAIT_MS, Math.max(0, Math.ceil(wait)));
  }

  function receiveCalls(): void {
    clearWaker(waker);
    for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) {
      core.onCall(next.message);
      // The previous route table is shared memory, which is freed only once every thread has collected it.
      if (next.message.method === "apply") gc.scheduleIdleCollection(performance.now());
    }
  }

  for (let timeout = NO_TIMEOUT; ; ) timeout = turn(timeout);
}

/** The settings come as the first message, so that a thread can start before the file is read. */
function awaitSettings(poller: Poller, port: MessagePort): WorkerSettings {
  for (; ; poller.wait(NO_TIMEOUT)) {
    const first = receiveMessageOnPort(port);
    if (first) return first.message;
  }
}
