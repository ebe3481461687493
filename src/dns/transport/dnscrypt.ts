// DNSCrypt version 2 (draft-denis-dprive-dnscrypt). Only the request for the server's certificates is unencrypted.
import { randomInt } from "node:crypto";
import type { DnsCryptProvider } from "../../model/dns-upstream.ts";
import { withDeadline } from "../../util/timeout.ts";
import { waitForSocket } from "../../util/wait-for-socket.ts";
import { type DnsCryptSession, type EncryptedQuery, PADDING_BLOCK } from "../dnscrypt/session.ts";
import { encodeFrame, onFrames } from "../wire/frames.ts";
import { isReplyTo, isTruncated } from "../wire/message.ts";
import { DnsCryptKeys } from "./dnscrypt-keys.ts";
import { connectTcp } from "./stream.ts";
import { type DnsPeer, QUERY_TIMED_OUT, StaleConnection, type Transport } from "./transport.ts";
import { exchangeDatagrams, RESEND_MS } from "./udp.ts";

/** A server truncates a reply that is longer than the padded query, so the padding grows with each truncation. */
const FIRST_UDP_LENGTH = 256;
/** With its 68 bytes of header and tag, a query of this length still needs no fragments on any IPv6 path. */
const MAX_UDP_LENGTH = 1152;
/** Over TCP the padding is random. Rounded up to a block, this much makes at most the 256 bytes that are allowed. */
const MAX_TCP_PADDING = 192;

export class DnsCryptTransport implements Transport {
  private readonly peer: DnsPeer;
  private readonly keys: DnsCryptKeys;
  private udpLength = FIRST_UDP_LENGTH;

  constructor(peer: DnsPeer, provider: DnsCryptProvider) {
    this.peer = peer;
    this.keys = new DnsCryptKeys(peer, provider);
  }

  /**
   * A server that has dropped a key ignores datagrams for it, and closes connections. So silence or an error is the
   * cue to fetch its certificate again, and to have the query retried if that has changed.
   */
  async exchange(query: Buffer, deadline: number): Promise<Buffer> {
    const { keys } = this;
    const session = await withDeadline(deadline, QUERY_TIMED_OUT, keys.current());
    const { needsTcp } = keys;
    const outdated = Promise.withResolvers<never>();
    const checkKeys = async (): Promise<void> => {
      const isCurrent = (await keys.refresh()) === session && keys.needsTcp === needsTcp;
      if (!isCurrent) outdated.reject(new StaleConnection(QUERY_TIMED_OUT));
    };
    const attempt = this.ask(session, query, deadline).catch(async (error) => {
      if (performance.now() < deadline) await checkKeys();
      throw error;
    });
    const watchdog = setInterval(checkKeys, RESEND_MS);
    try {
      return await withDeadline(deadline, QUERY_TIMED_OUT, Promise.race([outdated.promise, attempt]));
    } catch (error) {
      throw error instanceof StaleConnection ? error : (keys.failure ?? error);
    } finally {
      clearInterval(watchdog);
    }
  }

  private async ask(session: DnsCryptSession, query: Buffer, deadline: number): Promise<Buffer> {
    if (this.keys.needsTcp || query.length >= MAX_UDP_LENGTH)
      return this.askOverTcp(session, query, deadline);
    const reply = await this.askOverUdp(session, query, deadline);
    if (!isTruncated(reply)) return reply;
    this.udpLength = Math.min(this.udpLength + PADDING_BLOCK, MAX_UDP_LENGTH);
    return this.askOverTcp(session, query, deadline);
  }

  /** Each resend must have a nonce of its own, and the reply may be to any of them. */
  private askOverUdp(session: DnsCryptSession, query: Buffer, deadline: number): Promise<Buffer> {
    const sent: EncryptedQuery[] = [];
    return exchangeDatagrams(this.peer, deadline, {
      nextDatagram: () => {
        const encrypted = session.encrypt(query, this.udpLength);
        sent.push(encrypted);
        return encrypted.bytes;
      },
      readReply: (datagram) =>
        sent
          .map(({ decryptReply }) => decryptReply(datagram))
          .find((reply) => reply && isReplyTo(reply, query)),
    });
  }

  /** The protocol allows only one query on a connection. */
  private async askOverTcp(session: DnsCryptSession, query: Buffer, deadline: number): Promise<Buffer> {
    const { bytes, decryptReply } = session.encrypt(query, query.length + randomInt(MAX_TCP_PADDING));
    const socket = await connectTcp(this.peer, deadline);
    socket.write(encodeFrame(bytes));
    const frame = await waitForSocket<Buffer>(socket, deadline, QUERY_TIMED_OUT, (done) =>
      onFrames(socket, done),
    );
    socket.destroy();
    const reply = decryptReply(frame);
    if (!reply) throw new Error("its reply cannot be decrypted");
    if (!isReplyTo(reply, query)) throw new Error("it answered another question");
    return reply;
  }
}
