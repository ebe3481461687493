import { createHash } from "node:crypto";
import { createSocket } from "node:dgram";
import { createServer } from "node:net";
import packet from "dns-packet";
import { encodeFrame, onFrames } from "../../../src/dns/wire/frames.ts";

const [SERVFAIL, NXDOMAIN, REFUSED] = [2, 3, 5];

/** What a name holds follows from the name and the server, so an address tells who was asked for what. */
function answer(server: string, query: Buffer): Buffer {
  const { id, questions } = packet.decode(query);
  const [{ name, type }] = questions;
  const [kind, a, b] = createHash("sha256").update(`${server} ${name.toLowerCase()}`).digest();
  const reply = (rcode, answers = []) =>
    packet.encode({ id, type: "response", flags: packet.RECURSION_AVAILABLE | rcode, questions, answers });
  if (/broken\.test$/i.test(name)) return reply(SERVFAIL);
  if (/closed\.test$/i.test(name)) return reply(REFUSED);

  const record = (owner) => ({
    name: owner,
    type,
    ttl: 600,
    data: type === "A" ? `127.9.${a}.${b}` : `fd00:7::1:${a}:${b}`,
  });
  const alias = { name, type: "CNAME", ttl: 600, data: "target.test" };
  const contents = [
    [record(name)],
    type === "A" ? [record(name)] : [],
    type === "AAAA" ? [record(name)] : [],
    [alias, record(alias.data)],
    [],
  ][kind % 10];
  return contents ? reply(0, contents) : reply(NXDOMAIN);
}

export function serveNames(ip: string): void {
  const udp = createSocket(ip.includes(":") ? "udp6" : "udp4", (query, { port, address }) =>
    udp.send(answer(ip, query), port, address),
  );
  udp.bind(53, ip);
  createServer({ noDelay: true }, (socket) => {
    onFrames(
      socket.on("error", () => {}),
      (query) => socket.write(encodeFrame(answer(ip, query))),
    );
  }).listen(53, ip);
}
