import type { CreateStreamOptions, QuicSession, QuicStream } from "node:quic";
import { describeError } from "../../text/errors.ts";
import { timeLeft, withTimeout } from "../../util/timeout.ts";
import { connectQuic } from "./quic-session.ts";
import {
  type DnsConnection,
  type DnsPeer,
  KEEP_ALIVE_MS,
  QUERY_TIMED_OUT,
  reuseConnection,
  StaleConnection,
  type Transport,
} from "./transport.ts";

/** How often a waiting query checks that its connection still works. */
const STALL_CHECK_MS = 500;

/** The runtime has this count, but its types lack it. */
type SessionStats = QuicSession.Stats & { pktLost: bigint };

/** A way to carry one query and its reply on a stream. */
export interface QuicProtocol {
  alpn: string;
  /** The error codes that we send, and the one, if any, by which the server asks for a query to be sent again. */
  codes: { noError: bigint; protocolError: bigint; cancelled: bigint; rejected?: bigint };
  /** Explains the error codes that the server may send. */
  reasons: ReadonlyMap<bigint, string>;
  request(query: Buffer): CreateStreamOptions;
  /** `chunks` throws if the stream is cut off. `stream` is for reading headers. */
  readReply(chunks: AsyncIterable<Uint8Array>, query: Buffer, stream: QuicStream): Promise<Buffer>;
}

/** The server broke the protocol in a way that is fatal to the connection. */
export class QuicProtocolError extends Error {}

/** Sends each query on a stream of its own, over one connection. */
export function quicStreamTransport(peer: DnsPeer, protocol: QuicProtocol): Transport {
  return reuseConnection(
    async (deadline) => new QuicConnection(await connectQuic(peer, protocol.alpn, deadline), protocol),
  );
}

class QuicConnection implements DnsConnection {
  private readonly idleTimer = setTimeout(() => this.close(), KEEP_ALIVE_MS).unref();
  private readonly waiting = new Set<QuicStream>();
  private replies = 0;
  /** It takes no more queries, and closes once those that it has are done. */
  private isDraining = false;
  private closeReason = "it closed the connection without an answer";

  constructor(
    private readonly session: QuicSession,
    private readonly protocol: QuicProtocol,
  ) {
    session.ongoaway = () => this.drain();
    session.onstream = () => this.abort("it opened a stream, which only a client may do");
    session.onerror = (error) => {
      const reason = error.type === "application" ? this.explain(error.errorCode) : describeError(error);
      this.closeReason = `it closed the connection: ${reason}`;
    };
  }

  isUsable(): boolean {
    return !this.isDraining && !this.session.destroyed && !this.session.closing;
  }

  async exchange(query: Buffer, deadline: number): Promise<Buffer> {
    if (!this.isUsable()) throw this.closedError();
    this.idleTimer.refresh();
    const stream = await this.session.createBidirectionalStream(this.protocol.request(query));
    const stallCheck = this.closeOnStall();
    this.waiting.add(stream);
    try {
      return await this.awaitReply(stream, query, deadline);
    } catch (error) {
      if (error instanceof QuicProtocolError) this.abort(error.message);
      throw error;
    } finally {
      clearInterval(stallCheck);
      this.waiting.delete(stream);
      // This cancels the query, unless the stream has already ended.
      stream.destroy(undefined, { code: this.protocol.codes.cancelled });
      if (this.isDraining) this.drain();
    }
  }

  private async awaitReply(stream: QuicStream, query: Buffer, deadline: number): Promise<Buffer> {
    const repliesBefore = this.replies;
    const reading = this.protocol.readReply(this.readChunks(stream), query, stream);
    const reply = await withTimeout(timeLeft(deadline), reading);
    if (!reply) {
      // Nothing has been answered meanwhile, so another connection may do better.
      if (this.replies === repliesBefore) this.drain();
      throw new Error(QUERY_TIMED_OUT);
    }
    this.replies++;
    return reply;
  }

  private async *readChunks(stream: QuicStream): AsyncGenerator<Uint8Array> {
    let resetCode: bigint | undefined;
    stream.onreset = (error) => {
      resetCode = error?.errorCode ?? 0n;
    };
    let isEmpty = true;
    try {
      for await (const batch of stream) {
        isEmpty = false;
        yield* batch;
      }
    } catch {
      if (resetCode !== undefined && resetCode === this.protocol.codes.rejected) this.drain();
      if (!this.isUsable()) throw this.closedError();
      if (resetCode === undefined) throw new Error("it ended the stream without an answer");
      throw new Error(`it gave up on the query: ${this.explain(resetCode)}`);
    }
    // When a connection closes without an error, its streams end as if they were complete.
    if (isEmpty && !this.isUsable()) throw this.closedError();
  }

  /**
   * Closes a connection that used to work and has stalled, while there is still time to retry on a new one. A slow
   * answer is no stall, since a live server acknowledges a query at once.
   */
  private closeOnStall(): NodeJS.Timeout {
    const stats = this.session.stats as SessionStats;
    let { bytesReceived, pktLost } = stats;
    return setInterval(() => {
      if (stats.bytesReceived > bytesReceived) ({ bytesReceived, pktLost } = stats);
      else if (this.replies > 0 && this.isStalled(stats.pktLost > pktLost)) this.close();
    }, STALL_CHECK_MS);
  }

  /** Whether the server's silence means that no answer will come. */
  private isStalled(isLosingPackets: boolean): boolean {
    // Some servers never raise their stream limit. A stream has no ID until the limit allows it.
    const isOutOfStreams = [...this.waiting].every(({ id }) => id === null);
    // A GOAWAY lets the server ignore the latest streams, and the runtime does not say which they are.
    const isGoingAway = this.session.closing;
    // A server that has restarted ignores the old connection's packets.
    return isLosingPackets || isOutOfStreams || isGoingAway;
  }

  private drain(): void {
    this.isDraining = true;
    if (this.waiting.size === 0) this.close();
  }

  private abort(reason: string): void {
    this.closeReason = reason;
    this.close(this.protocol.codes.protocolError);
  }

  private close(code = this.protocol.codes.noError): void {
    clearTimeout(this.idleTimer);
    this.session.destroy(undefined, { type: "application", code });
  }

  private explain(code: bigint): string {
    return this.protocol.reasons.get(code) ?? `error 0x${code.toString(16)}`;
  }

  private closedError(): Error {
    return new (this.replies > 0 ? StaleConnection : Error)(this.closeReason);
  }
}
