import { createSocket } from "node:dgram";
import packet, { type Packet, type RecordType } from "dns-packet";
import { startDnsServer } from "../support/dns-server.ts";
import { connect, type Peer } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { type RouterOptions, startRouter } from "../support/router.ts";
import { defer } from "../support/scenario.ts";
import { until } from "../support/until.ts";

export type Reply = ReturnType<typeof packet.decode> & { rcode: string };

export function query(name: string, type = "A", more: Packet = {}): Buffer {
  const questions = [{ name, type: type as RecordType }];
  return packet.encode({ id: 7, flags: packet.RECURSION_DESIRED, questions, ...more });
}

export const edns = (udpPayloadSize: number, more = {}) =>
  ({ additionals: [{ type: "OPT", name: ".", udpPayloadSize, ...more }] }) as Packet;

export const dataOf = ({ answers = [] }: Reply) => answers.map((answer) => "data" in answer && answer.data);

/** Sends the datagrams from one socket, and gives the first reply to any of them. */
export async function askUdp(port: number, ...datagrams: Buffer[]): Promise<Reply> {
  const replies: Buffer[] = [];
  const socket = createSocket("udp4", (reply) => replies.push(reply));
  defer(() => socket.close());
  for (const datagram of datagrams)
    await new Promise((sent) => socket.send(datagram, port, "127.0.0.1", sent));
  return packet.decode(await until("a DNS reply", () => replies[0])) as Reply;
}

/** Undefined if the server closes first. */
export async function readReply(client: Peer): Promise<Reply | undefined> {
  const length = await client.read(2);
  return length.length < 2 ? undefined : (packet.decode(await client.read(length.readUInt16BE())) as Reply);
}

export const framed = (message: Buffer) =>
  Buffer.concat([Buffer.of(message.length >> 8, message.length), message]);

export async function askTcp(port: number, message: Buffer): Promise<Reply | undefined> {
  const client = await connect(port);
  client.end(framed(message));
  return readReply(client);
}

/** A name server that knows real.test. */
export async function startUpstream() {
  const upstream = await startDnsServer();
  defer(upstream.close);
  upstream.set("real.test", ["192.0.2.1", "2001:db8::1"]);
  return upstream;
}

/** A router with a DNS server. `keys` go inside `dns: { }`. */
export async function startDnsRouter(keys: string, rest = "routes: []", options?: RouterOptions) {
  const port = await freePort();
  const router = await startRouter(`dns: { listen: "127.0.0.1:${port}", ${keys} }\n${rest}`, options);
  return { router, port, ask: (...args: Parameters<typeof query>) => askUdp(port, query(...args)) };
}
