import type { Duplex } from "node:stream";
import type { LinkLoss } from "../model/link-status.ts";
import { type LinkMessage, parseLinkMessage } from "../protocol/site/link-message.ts";
import { describeError } from "../text/errors.ts";
import { readLines } from "../util/read-lines.ts";
import { withTimeout } from "../util/timeout.ts";

/** The time for the TLS handshake and the first messages. */
export const LINK_HANDSHAKE_MS = 10_000;
const MAX_LINE_LENGTH = 256 * 1024;
/** A peer that lets this much go unread is given up. */
const MAX_UNSENT_BYTES = 2 * MAX_LINE_LENGTH;
const GOODBYE_MS = 200;

export interface ChannelHooks {
  /** The handshake is done. No message is read unless this returns true. */
  onSecure(): boolean;
  onMessage(message: LinkMessage): void;
  /** This is called once, unless this end closes the channel. */
  onLost(loss: LinkLoss): void;
}

/** One control connection, from its TLS handshake on. */
export class LinkChannel {
  private isClosed = false;
  private silenceTimer?: NodeJS.Timeout;

  /** `secure` is the TLS socket over `transport`. */
  constructor(
    private readonly transport: Duplex,
    private readonly secure: Duplex,
    secureEvent: "secure" | "secureConnect",
    private readonly hooks: ChannelHooks,
  ) {
    for (const stream of [transport, secure]) stream.on("error", (error) => this.lose(describeError(error)));
    for (const event of ["end", "close"]) secure.on(event, () => this.lose("closed by the other end"));
    secure.once(secureEvent, () => {
      if (!this.isClosed && hooks.onSecure()) readLines(secure, MAX_LINE_LENGTH, (line) => this.onLine(line));
    });
  }

  send(message: LinkMessage): void {
    if (this.secure.writableLength > MAX_UNSENT_BYTES) this.lose("the other end has stopped reading");
    else if (!this.isClosed) this.secure.write(`${JSON.stringify(message)}\n`);
  }

  /** Gives the channel up after that long, unless this is called again. */
  loseAfter(ms: number, reason: string): void {
    clearTimeout(this.silenceTimer);
    if (!this.isClosed) this.silenceTimer = setTimeout(() => this.lose(reason, "silent"), ms);
  }

  /** Sends a last message. The other end closes when it has read that, which shows that it has arrived. */
  async closeWith(message: LinkMessage): Promise<void> {
    if (this.isClosed) return;
    this.send(message);
    this.isClosed = true;
    await withTimeout(
      GOODBYE_MS,
      new Promise((resolve) => this.secure.once("end", resolve).once("close", resolve)),
    );
    this.close();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.silenceTimer);
    this.secure.destroy();
    this.transport.destroy();
  }

  private onLine(line: string): void {
    if (this.isClosed) return;
    const message = parseLinkMessage(line);
    if (message === "malformed") this.lose("the other end sent a malformed message");
    else if (message !== "unknown") this.hooks.onMessage(message);
  }

  private lose(reason: string, cause: LinkLoss["cause"] = "closed"): void {
    if (this.isClosed) return;
    this.close();
    this.hooks.onLost({ cause, reason });
  }
}
