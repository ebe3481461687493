// At a site, an order turns its spare into a client's connection, which is then dialled and relayed like any other.
import { parseIp } from "../../address/ip.ts";
import { normalizeName, readServerName } from "../../address/name.ts";
import { joinHostPort, type SocketAddress } from "../../address/socket-address.ts";
import { MAX_ORDER_LIFE_MS } from "../../model/constants.ts";
import { type DialOrder, encodeOrderReply, type OrderReply } from "../../protocol/site/order.ts";
import { allowsAnyIp, allowsIp, allowsName } from "../../routing/allowed-backends.ts";
import type { Destination } from "../../routing/destination.ts";
import type { DialRefusal } from "../../routing/dial-refusal.ts";
import { closeAfterBug } from "../close/close.ts";
import { refuseClient } from "../close/refuse.ts";
import type { Context } from "../context/context.ts";
import { dialBackends } from "../dial/dial.ts";
import { admitClient, startHandshake } from "../hello/admit-client.ts";
import { FAILED, READABLE } from "../platform/sockets.ts";
import { recordReadiness } from "../relay/relay.ts";
import { Connection, DialState, type Handshake, type ServedOrder } from "../state/connection.ts";
import { LiveBackend, type LiveRouter } from "../state/live-config.ts";
import type { RecentOrders } from "./recent-orders.ts";
import type { Spare, SpareEnd } from "./spare.ts";

type OrderedBackend = Destination & { kind: "ip" | "hostname" };

const PORTS = 2 ** 16;

export function serveOrder(
  context: Context,
  routerName: string,
  spare: Spare,
  { order, rest, events }: SpareEnd & { status: "ordered" },
  recentOrders: RecentOrders,
): void {
  const { sockets, now } = context;
  const router = context.config.routers.find(({ name }) => name === routerName);
  const timeLeft = Math.min(order.timeLeft, MAX_ORDER_LIFE_MS);
  // The spare reached the router after it was opened, so this is never later than the router's own deadline.
  const expiresAt = Math.min(spare.openedAt + order.spareAge, now) + timeLeft;
  recentOrders.forgetExpired(now);
  if (recentOrders.has(order.id)) {
    sendReply(context, spare, { type: "duplicate" });
    sockets.close(spare.socket);
  } else if (!router || expiresAt <= now || events & FAILED) sockets.reset(spare.socket);
  else {
    const connection = new Connection(context.nextId(), router.listener, spare.socket, clientOf(order), now);
    const served: ServedOrder = {
      key: spare,
      expiresAt,
      isAnswered: false,
      checkAddress: (address) => findOrderRefusal(router, spare, order, address),
    };
    recentOrders.add(order.id, { keepUntil: now + timeLeft, order: served, connection });
    connection.isProbe = order.isProbe;
    connection.name = readServerName(order.serverName, false);
    recordReadiness(connection.up, events | READABLE);
    context.connections.set(spare.socket, connection);
    try {
      const handshake = Object.assign(startHandshake(context, connection), {
        bytes: rest,
        length: rest.length,
        servedOrder: served,
      });
      dialOrdered(context, router, handshake, order);
      if (connection.phase instanceof DialState) sendReply(context, spare, { type: "received" });
    } catch (error) {
      closeAfterBug(context, connection, error);
    }
  }
}

function dialOrdered(context: Context, router: LiveRouter, handshake: Handshake, order: DialOrder): void {
  const { connection } = handshake;
  if (!order.isProbe && !admitClient(context, connection)) return;
  context.countBytes(connection, connection.up, handshake.length);
  const destination = readDestination(order);
  if (!destination) refuseClient(context, connection, "destination_denied", "the order names no backend");
  else if (destination.kind === "hostname" && !mayResolve(router, destination)) {
    const { refusal, why } = notAllowed(router, destination.hostname, destination.port);
    refuseClient(context, connection, refusal, why);
  } else {
    const { route } = router;
    dialBackends(context, new DialState(handshake, route), [
      new LiveBackend({ destination, slot: route.slot }, () => route.counters),
    ]);
  }
}

/** The router is trusted only as far as `allow` goes, so nothing in an order is taken as it comes. */
function readDestination({ host, port }: DialOrder): OrderedBackend | undefined {
  const name = normalizeName(host);
  if (name === undefined || !Number.isInteger(port) || port < 1 || port >= PORTS) return undefined;
  const ip = parseIp(name);
  return ip === undefined
    ? { kind: "hostname", hostname: host.endsWith(".") ? `${name}.` : name, port }
    : { kind: "ip", ip, port };
}

function clientOf({ clientIp, clientPort }: DialOrder): SocketAddress {
  const ip = parseIp(clientIp);
  return ip === undefined
    ? { kind: "unix", path: "" }
    : { kind: "ip", ip, port: Math.floor(clientPort) % PORTS };
}

function mayResolve(
  { allow }: LiveRouter,
  { hostname, port }: OrderedBackend & { kind: "hostname" },
): boolean {
  return allowsName(allow, hostname, port) || allowsAnyIp(allow, port);
}

function findOrderRefusal(
  router: LiveRouter,
  spare: Spare,
  order: DialOrder,
  address: SocketAddress,
): DialRefusal | undefined {
  const { allow } = router;
  const { host, port, listenerPort } = order;
  const linked = spare.session.address;
  if (address.kind === "unix") return notAllowed(router, host, port);
  if (!allowsIp(allow, address.ip, port) && !allowsName(allow, host, port))
    return notAllowed(router, address.ip, port);
  if (address.ip !== linked.ip || (port !== linked.port && port !== listenerPort)) return undefined;
  return { refusal: "loop", why: `${joinHostPort(host, port)} leads back to the router` };
}

function notAllowed({ name }: LiveRouter, host: string, port: number): DialRefusal {
  return {
    refusal: "destination_denied",
    why: `${joinHostPort(host, port)} is not in the allow list of router ${name}`,
  };
}

function sendReply({ sockets }: Context, spare: Spare, reply: OrderReply): void {
  const bytes = encodeOrderReply(spare, reply);
  sockets.write(spare.socket, bytes, bytes.length, false);
}
