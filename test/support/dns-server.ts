// A name server on loopback, over UDP and TCP.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import packet, { type Answer, type Packet } from "dns-packet";
import { freePort } from "./ports.ts";

export type DnsMode = "answer" | "hang" | "servfail";

const SERVFAIL = 2;
const NXDOMAIN = 3;
const MAX_UDP_LENGTH = 512;
const MAX_ALIASES = 8;

export type DnsServer = Awaited<ReturnType<typeof startDnsServer>>;

/** TTLs are in seconds. A name without records gets NXDOMAIN. */
export async function startDnsServer() {
  const records = new Map<string, Answer[]>();
  const modes = new Map<string, DnsMode>();
  const queries: { name: string; type: string }[] = [];

  function reply({ id, questions = [] }: Packet): Packet | undefined {
    const [question] = questions;
    if (!question) return undefined;
    const { type } = question;
    const name = question.name.toLowerCase();
    queries.push({ name, type });
    const mode = modes.get(type);
    if (mode === "hang") return undefined;
    const flags = packet.RECURSION_DESIRED | packet.RECURSION_AVAILABLE;
    if (mode === "servfail") return { id, type: "response", questions, flags: flags | SERVFAIL };
    const answers: Answer[] = [];
    let found = records.get(name);
    while (found?.[0]?.type === "CNAME" && answers.length < MAX_ALIASES) {
      answers.push(found[0]);
      found = records.get(found[0].data);
    }
    answers.push(...(found ?? []).filter((record) => record.type === type));
    return { id, type: "response", questions, answers, flags: found ? flags : flags | NXDOMAIN };
  }

  const udp = createSocket("udp4", (message, peer) => {
    const response = reply(packet.decode(message));
    if (!response) return;
    const fits = packet.encodingLength(response) <= MAX_UDP_LENGTH;
    const sent = fits ? response : { ...response, answers: [], flags: packet.TRUNCATED_RESPONSE };
    udp.send(packet.encode(sent), peer.port, peer.address);
  });
  // Bun reports a reply to a client that has already closed as an error on this socket.
  udp.on("error", (error) => {
    if (error.code !== "ECONNREFUSED") throw error;
  });

  const streams = new Set<Socket>();
  const tcp = createServer((socket) => {
    streams.add(socket);
    let unread = Buffer.alloc(0);
    socket.on("error", () => socket.destroy());
    socket.on("data", (chunk: Buffer) => {
      unread = Buffer.concat([unread, chunk]);
      while (unread.length >= 2 && unread.length >= 2 + unread.readUInt16BE(0)) {
        const end = 2 + unread.readUInt16BE(0);
        const response = reply(packet.decode(unread.subarray(2, end)));
        if (response) socket.write(packet.streamEncode(response));
        unread = unread.subarray(end);
      }
    });
  });

  const ip = "127.0.0.1";
  const port = await freePort();
  await Promise.all([once(udp.bind(port, ip), "listening"), once(tcp.listen(port, ip), "listening")]);

  return {
    ip,
    port,
    /** As `resolver.nameservers` takes it in a file. */
    address: `${ip}:${port}`,
    queries,
    /** Replaces the records of a name with these IPv4 and IPv6 addresses. */
    set(name: string, ips: string[], ttl = 60) {
      records.set(
        name,
        ips.map((data) => ({ name, type: data.includes(":") ? "AAAA" : "A", ttl, data })),
      );
    },
    /** Replaces the records of a name with these, of any type. */
    setRecords(name: string, answers: Answer[]) {
      records.set(name, answers);
    },
    /** The response to a query, for serving the same records over another transport. */
    reply,
    alias(name: string, target: string, ttl = 60) {
      records.set(name, [{ name, type: "CNAME", ttl, data: target }]);
    },
    remove(name: string) {
      records.delete(name);
    },
    setMode(mode: DnsMode, types = ["A", "AAAA"]) {
      for (const type of types) modes.set(type, mode);
    },
    close() {
      udp.close();
      tcp.close();
      for (const socket of streams) socket.destroy();
    },
  };
}
