// What happens to QUIC in the IP header: ECN marks pass, and nothing is fragmented.
import { expect } from "bun:test";
import { hasIpv6 } from "../support/ports.ts";
import { run, SNI_EDGE } from "../support/program.ts";
import { CLIENT_ID, helloPacket, longPacket, newId, shortPacket } from "../support/quic.ts";
import { startRouter } from "../support/router.ts";
import { startHost } from "./namespaces.ts";
import { needs } from "./needs.ts";

/** Plays both ends. For each [sender, bytes, ECN], it prints the length and the ECN that arrive, or null. */
const ENDS = `
import json, socket, sys
client_ip, backend_ip, datagrams = json.loads(sys.argv[1])
def end(ip, port):
    s = socket.socket(socket.AF_INET6 if ":" in ip else socket.AF_INET, socket.SOCK_DGRAM)
    s.setsockopt(*((41, socket.IPV6_RECVTCLASS) if ":" in ip else (0, socket.IP_RECVTOS)), 1)
    s.bind((ip, port))
    s.settimeout(1)
    return s
ends = {"client": end(client_ip, 0), "backend": end(backend_ip, 9443)}
router = {"client": (client_ip, 443)}
seen = []
for sender, text, ecn in datagrams:
    s, receiver = ends[sender], "backend" if sender == "client" else "client"
    s.setsockopt(*((41, socket.IPV6_TCLASS) if s.family == socket.AF_INET6 else (0, socket.IP_TOS)), ecn)
    s.sendto(bytes.fromhex(text), router[sender])
    try:
        data, control, _, router[receiver] = ends[receiver].recvmsg(65536, 64)
        seen.append([len(data), control[0][2][0]])
    except TimeoutError:
        seen.append(None)
print(json.dumps(seen))`;

const FAMILIES = [
  ["127.0.0.1", "127.0.0.1"],
  ...(hasIpv6
    ? [
        ["::1", "127.0.0.1"],
        ["127.0.0.1", "::1"],
      ]
    : []),
];

for (const [clientIp, backendIp] of FAMILIES) {
  needs(
    "root",
    "unshare",
    "nsenter",
    "ip",
    "python3",
  )(
    `from ${clientIp} to ${backendIp}, ECN marks pass, and a datagram over the MTU is dropped without harm`,
    async () => {
      const host = await startHost();
      // The test's own sockets fragment, so a datagram that does not fit can still reach the router.
      await host.sh("ip link set lo mtu 1400");
      const to = backendIp.includes(":") ? `[${backendIp}]:9443` : `${backendIp}:9443`;
      await startRouter(
        `listeners: { h3: { listen: 443, protocol: quic } }\nroutes: [{ host: a.test, to: "${to}" }]`,
        { command: [...host.inside, ...SNI_EDGE] },
      );
      const [first, id] = [newId(), newId()];
      const hello = helloPacket(first, "a.test");
      const sized = (to, length) => Buffer.concat([shortPacket(to, "")], length);
      const datagrams = [
        ["client", Buffer.concat([hello], 1450), 0],
        ["client", hello, 2],
        ["backend", longPacket("initial", CLIENT_ID, id), 2],
        ...[0, 1, 2, 3].flatMap((ecn) => [
          ["client", sized(id, 1300), ecn],
          ["backend", sized(CLIENT_ID, 1300), ecn],
        ]),
        ["client", sized(id, 1450), 0],
        ["backend", sized(CLIENT_ID, 1450), 0],
        ["client", sized(id, 100), 0],
      ];
      const input = JSON.stringify([
        clientIp,
        backendIp,
        datagrams.map(([from, bytes, ecn]) => [from, bytes.toString("hex"), ecn]),
      ]);
      const { stdout } = await run([...host.inside, "python3", "-c", ENDS, input]);
      expect(JSON.parse(stdout)).toEqual(
        datagrams.map(([, { length }, ecn]) => (length > 1400 ? null : [length, ecn])),
      );
    },
  );
}
