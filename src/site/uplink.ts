// A site's end of the link with one router. It dials, and dials again whenever the link is lost.

import { type KeyObject, randomInt, randomUUID } from "node:crypto";
import { connect } from "node:net";
import { connect as connectTls, type SecureContext } from "node:tls";
import { toSniName } from "../address/name.ts";
import { formatAddress, type IpAddress, joinHostPort } from "../address/socket-address.ts";
import type { JoinedRouter } from "../model/config.ts";
import { BASE_SPARES } from "../model/constants.ts";
import type { LinkLoss, LinkStatus } from "../model/link-status.ts";
import { toNodeAddress } from "../net/platform/node-socket.ts";
import type { UplinkSession } from "../net/state/site-state.ts";
import { UPLINK_WORKER } from "../net/state/site-state.ts";
import { LINK_VERSION, type LinkMessage } from "../protocol/site/link-message.ts";
import { encodeTicket, SITE_ALPN, siteIdOf } from "../protocol/site/ticket.ts";
import { printablePeerText } from "../protocol/site/typed-json.ts";
import { Heartbeat } from "./heartbeat.ts";
import { keyFingerprint } from "./keys.ts";
import { LINK_HANDSHAKE_MS, LinkChannel } from "./link-channel.ts";
import type { Link, LinkDependencies } from "./link-set.ts";
import { LinkState, ONE_TOKEN_EACH } from "./link-state.ts";
import { createLinkContext, peerHasKey } from "./link-tls.ts";
import { explainDialFailure, redialDelay } from "./redial.ts";

const CONNECT_MS = 5000;
/** The router is told `allow` only to show it, so a very long list is cut. */
const MAX_REPORTED_ALLOW = 500;
const MAX_TICKET_SERIAL = 2 ** 48;

export class Uplink implements Link {
  /** What the router calls this site. */
  siteName: string | null = null;
  private readonly state: LinkState;
  private readonly fingerprint: string;
  private readonly secureContext: SecureContext;
  private readonly instance = randomUUID();
  private channel?: LinkChannel;
  private heartbeat?: Heartbeat;
  private redialTimer?: NodeJS.Timeout;
  /** Counts the dials that have been started or called off, so that a late DNS answer can be ignored. */
  private generation = 0;
  private failures = 0;
  private isStandby = false;

  constructor(
    private router: JoinedRouter,
    key: KeyObject,
    private readonly dependencies: LinkDependencies,
    saved?: LinkStatus,
  ) {
    const { name, address } = router;
    const initial = {
      name,
      address: joinHostPort(address.host, address.port),
      reason: "it is being dialled",
    };
    this.state = new LinkState(`router ${name}`, initial, saved, dependencies.logger);
    this.fingerprint = keyFingerprint(key);
    this.secureContext = createLinkContext(key);
    this.update(router);
    this.resume();
  }

  get status(): LinkStatus {
    return this.state.status;
  }

  /** Takes settings that differ only in `allow`. */
  update(router: JoinedRouter): void {
    this.router = router;
    this.state.update({ allow: router.allow.map(({ text }) => text) });
    if (this.heartbeat) this.channel?.send({ type: "allow", allow: this.reportedAllow });
  }

  async suspend(why: string, upgrading: boolean): Promise<void> {
    const { channel, heartbeat } = this;
    this.endSession();
    if (!heartbeat) channel?.close();
    else {
      if (upgrading) this.state.setUpgrading();
      await channel?.closeWith({ type: "bye", why, upgrading });
    }
  }

  resume(): void {
    void this.dial();
  }

  remove(): void {
    void this.suspend("the site has left this router, or changed how it reaches it", false);
    this.state.stop();
  }

  private get reportedAllow(): string[] {
    return this.status.allow.slice(0, MAX_REPORTED_ALLOW);
  }

  private async dial(): Promise<void> {
    const { host, port } = this.router.address;
    const generation = ++this.generation;
    // The cache is bypassed after a failure, since the router may have moved.
    const resolution = await this.dependencies.resolve(host, { again: this.failures > 0 });
    if (generation !== this.generation) return;
    if ("error" in resolution)
      this.onLost({ cause: "unreachable", reason: `cannot resolve ${host}: ${resolution.error}` });
    else
      this.connect({ kind: "ip", ip: resolution.ips[this.failures % resolution.ips.length] as string, port });
  }

  private connect(address: IpAddress): void {
    const { fingerprint, secureContext, instance, router } = this;
    const session = { address, serverName: toSniName(router.address.host), siteId: siteIdOf(fingerprint) };
    const ticket = encodeTicket(
      { kind: "link", siteId: session.siteId, serial: randomInt(1, MAX_TICKET_SERIAL) },
      fingerprint,
    );
    const startedAt = performance.now();
    let roundTrip = 0;
    const socket = connect({ ...toNodeAddress(address), noDelay: true }, () => {
      roundTrip = performance.now() - startedAt;
      channel.loseAfter(LINK_HANDSHAKE_MS, "the TLS handshake timed out");
    });
    const options = {
      servername: session.serverName,
      ALPNProtocols: [SITE_ALPN, ticket],
      rejectUnauthorized: false,
    };
    const secure = connectTls({ ...options, socket, secureContext });
    const channel = new LinkChannel(socket, secure, "secureConnect", {
      onSecure: () => {
        const isGenuine = peerHasKey(secure, router.key);
        if (isGenuine)
          channel.send({
            type: "hello",
            version: LINK_VERSION,
            instance,
            standby: this.isStandby,
            allow: this.reportedAllow,
            roundTrip,
          });
        else
          this.onLost({
            cause: "untrusted",
            reason: `what answers at ${formatAddress(address)} does not have the router's key, so it is not trusted`,
          });
        return isGenuine;
      },
      onMessage: (message) => {
        if (message.type === "welcome") this.onWelcome(channel, session, roundTrip, message);
        else this.onMessage(channel, message);
      },
      onLost: (loss) =>
        this.onLost(this.heartbeat ? loss : explainDialFailure(formatAddress(address), loss.reason)),
    });
    channel.loseAfter(CONNECT_MS, "timed out");
    this.channel = channel;
  }

  private onWelcome(
    channel: LinkChannel,
    session: Omit<UplinkSession, "secret">,
    roundTrip: number,
    { name, secret }: LinkMessage & { type: "welcome" },
  ): void {
    if (this.heartbeat) return;
    this.failures = 0;
    this.isStandby = false;
    this.siteName = printablePeerText(name);
    this.setSession({ ...session, secret });
    this.heartbeat = new Heartbeat(channel, roundTrip, {
      onRoundTrip: (ms) => this.state.update({ round_trip_ms: ms }),
      // If a NAT has forgotten the link, it has forgotten the spares too, and the router cannot ask for more.
      onOverdue: () => this.openSpares(BASE_SPARES),
    });
    this.state.setUp(`at ${formatAddress(session.address)}, as site ${this.siteName}`);
  }

  private onMessage(channel: LinkChannel, message: LinkMessage): void {
    if (message.type === "pong") this.heartbeat?.onPong();
    else if (message.type === "more") this.openSpares(message.count);
    else if (message.type === "duplicate")
      this.state.warnOfDuplicate(describeDuplicate(message.address, "wants"));
    else if (message.type === "replaced") {
      this.isStandby = true;
      void channel.closeWith({ type: "displaced" });
      this.channel = undefined;
      this.onLost({ cause: "replaced", reason: describeDuplicate(message.address, "has") });
    } else if (message.type === "bye") {
      if (message.upgrading) this.state.setUpgrading();
      this.onLost({ cause: "left", reason: printablePeerText(message.why) });
    }
  }

  private onLost(loss: LinkLoss): void {
    const isUpgrading = this.status.state === "upgrading";
    this.channel?.close();
    this.endSession();
    if (!isUpgrading) this.state.setDown(loss);
    this.redialTimer = setTimeout(() => void this.dial(), redialDelay(this.failures++));
  }

  private endSession(): void {
    if (this.heartbeat) this.setSession(undefined);
    this.heartbeat?.stop();
    this.channel = this.heartbeat = undefined;
    this.generation++;
    clearTimeout(this.redialTimer);
  }

  private setSession(session: UplinkSession | undefined): void {
    void this.dependencies.workers.callOne(UPLINK_WORKER, "setUplinkSession", this.router.name, session);
  }

  private openSpares(count: number): void {
    void this.dependencies.workers.callOne(UPLINK_WORKER, "openSpares", this.router.name, count);
  }
}

function describeDuplicate(address: string, verb: "has" | "wants"): string {
  return `another machine, at ${printablePeerText(address)}, uses the same token and ${verb} the link. ${ONE_TOKEN_EACH}`;
}
