import { type Timed, TimerHeap } from "../../util/timer-heap.ts";
import type { Sockets } from "../platform/sockets.ts";

/** Work on sockets that are not a client's connection, such as a site's spare or an order to dial. */
export abstract class SocketTask implements Timed {
  deadline = 0;
  timerSlot = -1;

  onEvent(_socket: number, _events: number): void {}

  onTimer(): void {}

  /** Releases all that the task holds. This is called if it throws. */
  abstract abort(): void;
}

/** The sockets and timers of a worker's tasks. */
export class TaskTable {
  readonly timers = new TimerHeap<SocketTask>();
  private readonly bySocket = new Map<number, SocketTask>();

  constructor(private readonly sockets: Sockets) {}

  find(socket: number): SocketTask | undefined {
    return this.bySocket.get(socket);
  }

  watch(socket: number, task: SocketTask): void {
    this.bySocket.set(socket, task);
    this.sockets.watch(socket);
  }

  /** Gives the socket up to its next owner. It stays open and watched. */
  release(socket: number): void {
    this.bySocket.delete(socket);
  }

  close(socket: number): void {
    this.release(socket);
    this.sockets.close(socket);
  }

  reset(socket: number): void {
    this.release(socket);
    this.sockets.reset(socket);
  }
}
