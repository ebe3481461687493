import { Duplex } from "node:stream";
import type { HostAndPort } from "../model/config.ts";
import { SiteDialError } from "../model/site-dial-error.ts";
import type { SiteMessage } from "../net/state/task-context.ts";
import type { WorkerCaller } from "../net/worker/worker-core.ts";
import { timeLeft } from "../util/timeout.ts";

/** The main thread's end of the sockets that workers lend it. */
export class WorkerStreams {
  private readonly streams = new Map<number, Duplex>();
  private readonly dials = new Map<number, PromiseWithResolvers<Duplex>>();
  /** A link's stream has the number of its connection, so these count down from zero. */
  private lastDial = 0;

  constructor(private readonly workers: WorkerCaller) {}

  open(worker: number, id: number): Duplex {
    const { workers, streams } = this;
    const stream = new Duplex({
      read: () => void workers.callOne(worker, "readStream", id),
      write(bytes: Buffer, _, done) {
        // A message would carry the whole of the pool that a small buffer is cut from.
        void workers
          .callOne(worker, "writeStream", id, new Uint8Array(bytes))
          .then((isWritten) => done(isWritten ? null : new Error("closed by the other end")));
      },
      destroy(error, done) {
        streams.delete(id);
        void workers.callOne(worker, "closeStream", id);
        done(error);
      },
    });
    streams.set(id, stream);
    return stream.on("error", () => {});
  }

  /** Has a site dial a backend. Rejects with a SiteDialError. The deadline is a `performance.now()` time. */
  dial(site: string, backend: HostAndPort, deadline: number): Promise<Duplex> {
    const id = --this.lastDial;
    const dial = Promise.withResolvers<Duplex>();
    this.dials.set(id, dial);
    void this.workers.callOne(0, "dialSite", id, site, backend, timeLeft(deadline));
    return dial.promise;
  }

  onDialled(worker: number, { stream, failure }: SiteMessage & { type: "dialled" }): void {
    const dial = this.dials.get(stream);
    this.dials.delete(stream);
    if (failure) dial?.reject(new SiteDialError(failure.refusal, failure.why));
    else dial?.resolve(this.open(worker, stream));
  }

  onRead({ stream: id, bytes, error }: SiteMessage & { type: "stream_read" }): void {
    const stream = this.streams.get(id);
    if (error !== undefined) stream?.destroy(new Error(error));
    else if (bytes.length > 0) stream?.push(Buffer.from(bytes));
    // Neither a link nor a probe has a use for a half-closed socket.
    else stream?.once("end", () => stream.destroy()).push(null);
  }
}
