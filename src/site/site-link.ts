// The router's end of the link with one site.

import { randomBytes } from "node:crypto";
import type { Duplex } from "node:stream";
import { type SecureContext, TLSSocket } from "node:tls";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { Site } from "../model/config.ts";
import type { LinkLoss, LinkStatus } from "../model/link-status.ts";
import { allocateSparePool } from "../net/orders/spare-pool.ts";
import { allocateUsedTickets } from "../net/orders/used-tickets.ts";
import type { SiteMemory, WorkerSite } from "../net/state/site-state.ts";
import { LINK_VERSION, type LinkMessage } from "../protocol/site/link-message.ts";
import { SITE_ALPN } from "../protocol/site/ticket.ts";
import { printablePeerText } from "../protocol/site/typed-json.ts";
import { RateLimiter } from "../routing/rate-limiter.ts";
import { sharedInt32Array } from "../routing/string-table.ts";
import { formatDuration } from "../text/format.ts";
import { LINK_HANDSHAKE_MS, LinkChannel } from "./link-channel.ts";
import type { Link, LinkDependencies } from "./link-set.ts";
import { LinkState, ONE_TOKEN_EACH, PING_INTERVAL_MS } from "./link-state.ts";
import { peerHasKey } from "./link-tls.ts";

const MAX_HANDSHAKES = 4;
const HANDSHAKES_PER_SECOND = 50;
/** This is longer than a site waits for the router, so that a new link usually comes before the old is given up. */
const SILENCE_MS = 4 * PING_INTERVAL_MS;
/** Timers are set from the round trip that a site reports, so it is believed only this far. */
const MAX_ROUND_TRIP_MS = 2000;
const SECRET_LENGTH = 32;

interface Peer {
  channel: LinkChannel;
  client: SocketAddress;
  /** These two are set once the peer has said hello. */
  instance?: string;
  welcomed?: Promise<void>;
}

export class SiteLink implements Link {
  private readonly state: LinkState;
  private readonly memory: SiteMemory = {
    spares: allocateSparePool(),
    tickets: allocateUsedTickets(),
    roundTrip: sharedInt32Array(1),
  };
  /** The peers that have yet to say hello, oldest first. */
  private readonly arriving = new Set<Peer>();
  private readonly handshakeRate = new RateLimiter(HANDSHAKES_PER_SECOND);
  private linked?: Peer;
  /** The last peer that another machine has replaced, until it answers. */
  private replaced?: Peer;
  private ip?: string;
  private sessionCount = 0;
  private isAccepting = true;

  constructor(
    private readonly site: Site,
    private readonly secureContext: SecureContext,
    private readonly dependencies: LinkDependencies,
    saved?: LinkStatus,
  ) {
    const initial = {
      name: site.name,
      address: null,
      reason: "it has not connected since the router started",
    };
    this.state = new LinkState(
      `site ${site.name}`,
      initial,
      saved,
      dependencies.logger,
      () => void this.tellWorkers(),
    );
    this.setRoundTrip(saved?.round_trip_ms ?? undefined);
    void this.tellWorkers();
  }

  get status(): LinkStatus {
    return this.state.status;
  }

  /** Takes a connection whose ticket a worker has checked. */
  accept(stream: Duplex, client: SocketAddress): void {
    const now = performance.now();
    const isTooSoon = this.handshakeRate.reserve(0, now) > now;
    if (isTooSoon || !this.isAccepting) {
      stream.destroy();
      return;
    }
    this.handshakeRate.reserve(1, now);
    const [oldest] = this.arriving;
    if (oldest && this.arriving.size >= MAX_HANDSHAKES)
      this.refuse(oldest, "too many handshakes are under way");

    const { secureContext } = this;
    const options = {
      isServer: true,
      requestCert: true,
      rejectUnauthorized: false,
      ALPNProtocols: [SITE_ALPN],
    };
    const secure = new TLSSocket(stream, { ...options, secureContext });
    const channel = new LinkChannel(stream, secure, "secure", {
      onSecure: () => {
        const isGenuine = peerHasKey(secure, this.site.key);
        if (!isGenuine) this.refuse(peer, "it does not have the site's key");
        return isGenuine;
      },
      onMessage: (message) => this.onMessage(peer, message),
      onLost: (loss) => this.onLost(peer, loss),
    });
    const peer: Peer = { channel, client };
    this.arriving.add(peer);
    channel.loseAfter(LINK_HANDSHAKE_MS, "timed out");
  }

  askForSpares(count: number): void {
    const { linked } = this;
    // The site can open none before it has the session's secret.
    void linked?.welcomed?.then(() => linked.channel.send({ type: "more", count }));
  }

  async suspend(why: string, upgrading: boolean): Promise<void> {
    const { linked } = this;
    this.isAccepting = false;
    for (const peer of this.arriving) peer.channel.close();
    this.arriving.clear();
    this.replaced?.channel.close();
    this.linked = undefined;
    if (linked && upgrading) this.state.setUpgrading();
    else if (linked) this.state.setDown({ cause: "left", reason: why });
    await Promise.all([this.tellWorkers(), linked?.channel.closeWith({ type: "bye", why, upgrading })]);
  }

  resume(): void {
    this.isAccepting = true;
  }

  remove(): void {
    void this.suspend("the site has been removed from the router", false);
    this.state.stop();
    void this.dependencies.workers.call("removeSite", this.site.name);
  }

  private onMessage(peer: Peer, message: LinkMessage): void {
    if (peer === this.linked) this.onLinkedMessage(peer, message);
    else if (message.type === "hello" && this.arriving.delete(peer)) this.onHello(peer, message);
    else if (message.type === "displaced" && peer === this.replaced) {
      peer.channel.close();
      this.reportDuplicate(peer);
    }
  }

  private onLinkedMessage({ channel }: Peer, message: LinkMessage): void {
    if (message.type === "ping") {
      channel.loseAfter(SILENCE_MS, `nothing was heard from it for ${formatDuration(SILENCE_MS)}`);
      channel.send({ type: "pong" });
      this.setRoundTrip(message.roundTrip);
    } else if (message.type === "allow") this.setAllow(message.allow);
    else if (message.type === "bye") {
      channel.close();
      this.linked = undefined;
      if (message.upgrading) this.state.setUpgrading();
      else this.state.setDown({ cause: "left", reason: printablePeerText(message.why) });
      void this.tellWorkers();
    }
  }

  private onHello(peer: Peer, hello: LinkMessage & { type: "hello" }): void {
    const { linked: previous, site } = this;
    const { channel, client } = peer;
    peer.instance = hello.instance;
    const isOtherMachine = previous?.instance !== hello.instance;
    if (hello.standby && isOtherMachine && this.status.state !== "down") {
      this.reportDuplicate(peer);
      void channel.closeWith({ type: "replaced", address: this.status.address ?? "" });
      return;
    }

    this.replaced?.channel.close();
    this.replaced = isOtherMachine ? previous : undefined;
    // It may be the same machine before a reboot, so only an answer shows that there are two.
    if (isOtherMachine) previous?.channel.send({ type: "replaced", address: formatAddress(client) });
    else previous?.channel.close();

    this.linked = peer;
    this.ip = client.kind === "ip" ? client.ip : undefined;
    this.state.update({ address: formatAddress(client) });
    this.setAllow(hello.allow);
    this.setRoundTrip(hello.roundTrip);
    this.state.setUp(
      `from ${formatAddress(client)}${previous ? `, in place of its link from ${formatAddress(previous.client)}` : ""}`,
    );
    const secret = randomBytes(SECRET_LENGTH).toString("base64url");
    peer.welcomed = this.tellWorkers({ number: ++this.sessionCount, secret }).then(() =>
      channel.send({ type: "welcome", version: LINK_VERSION, name: site.name, secret }),
    );
  }

  private onLost(peer: Peer, loss: LinkLoss): void {
    if (this.arriving.has(peer)) this.refuse(peer, `its handshake failed: ${loss.reason}`);
    if (peer !== this.linked) return;
    this.linked = undefined;
    this.state.setDown(loss);
    void this.tellWorkers();
  }

  private refuse(peer: Peer, why: string): void {
    const { name } = this.site;
    this.arriving.delete(peer);
    peer.channel.close();
    this.dependencies.logger.throttled(
      "warning",
      `link ${name}`,
      `a link for site ${name} from ${formatAddress(peer.client)} is refused: ${why}`,
    );
  }

  private reportDuplicate({ client }: Peer): void {
    const address = formatAddress(client);
    this.state.warnOfDuplicate(
      `two machines use its token, at ${this.status.address} and ${address}. ${ONE_TOKEN_EACH}`,
    );
    this.linked?.channel.send({ type: "duplicate", address });
  }

  private setAllow(allow: string[]): void {
    this.state.update({ allow: allow.map(printablePeerText) });
  }

  private setRoundTrip(ms: number | undefined): void {
    if (ms === undefined) return;
    this.state.update({ round_trip_ms: ms });
    this.memory.roundTrip[0] = Math.min(MAX_ROUND_TRIP_MS, Math.ceil(ms));
  }

  private async tellWorkers(session?: WorkerSite["session"]): Promise<void> {
    const { site, memory } = this;
    const { state } = this.status;
    const ip = state === "down" ? undefined : this.ip;
    await this.dependencies.workers.call("updateSite", {
      name: site.name,
      fingerprint: site.key,
      state,
      ip,
      session,
      memory,
    });
  }
}
