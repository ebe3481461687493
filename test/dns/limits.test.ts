// The numbers of docs/dns.md. Those for queries that wait for the upstream are in relay.test.ts.
import { expect, jest, test } from "bun:test";
import { Duplex } from "node:stream";
import packet from "dns-packet";
import { QueryActivity } from "../../src/dns/server/activity.ts";
import { fitDatagram } from "../../src/dns/server/reply.ts";
import { serveTcpClient } from "../../src/dns/server/tcp-client.ts";
import { readMessage } from "../../src/dns/wire/message.ts";
import { connect } from "../support/peer.ts";
import { isLinux } from "../support/proc.ts";
import { defer, scenario } from "../support/scenario.ts";
import { askTcp, askUdp, edns, framed, query, readReply, startDnsRouter } from "./client.ts";

const ALL = `redirect: "*", ipv4: 10.0.0.2`;

/** Opens connections from 127.0.0.`host`, leaves them open, and counts those that are answered. */
async function countAnswered(port, host, count) {
  const replies = Array.from({ length: count }, async () => {
    const client = await connect({ port, localAddress: `127.0.0.${host}` });
    await client.write(framed(query("a.test")));
    return readReply(client);
  });
  return (await Promise.all(replies)).filter(Boolean).length;
}

scenario.if(isLinux)(
  "there are 512 TCP connections, 128 for a client, and a few more for strangers",
  async () => {
    const { port } = await startDnsRouter(`${ALL}, allow: 127.0.0.0/29`);
    const strangers = [];
    for (const host of [11, 12, 13, 14, 15]) strangers.push(await countAnswered(port, host, 5));
    const clients = [];
    for (const host of [1, 2, 3, 4, 5]) clients.push(await countAnswered(port, host, host < 5 ? 129 : 1));
    expect({ strangers, clients }).toEqual({ strangers: [4, 4, 4, 4, 0], clients: [128, 128, 128, 128, 0] });
  },
);

scenario("a query may have 4,096 bytes", async () => {
  const { port } = await startDnsRouter(ALL);
  const padded = (length) => query("a.test", "A", edns(1232, { options: [{ code: 12, length }] }));
  const ofSize = (size) => padded(size - padded(0).length);
  for (const ask of [askUdp, askTcp]) {
    expect((await ask(port, ofSize(4096))).rcode).toBe("NOERROR");
    expect((await ask(port, ofSize(4097))).rcode).toBe("FORMERR");
  }
});

test.each([
  [512, {}],
  [1232, edns(4096)],
])("a UDP answer may have %d bytes", (limit, more) => {
  const asked = readMessage(query("a.test", "NULL", more));
  const holding = (length) =>
    query("a.test", "NULL", {
      type: "response",
      answers: [{ name: "a.test", type: "NULL", data: Buffer.alloc(length) }],
    });
  const ofSize = (size) => holding(size - holding(0).length);
  expect(fitDatagram(asked, ofSize(limit))).toHaveLength(limit);
  expect(packet.decode(fitDatagram(asked, ofSize(limit + 1)))).toMatchObject({ flag_tc: true, answers: [] });
});

test("a TCP client has ten seconds for a whole query, however it trickles in", () => {
  jest.useFakeTimers();
  defer(() => jest.useRealTimers());
  const socket = new Duplex({ read() {} });
  serveTcpClient(socket, {});
  for (const byte of framed(query("a.test")).subarray(0, 9)) {
    jest.advanceTimersByTime(1000);
    socket.emit("data", Buffer.of(byte));
  }
  jest.advanceTimersByTime(999);
  expect(socket.destroyed).toBe(false);
  jest.advanceTimersByTime(1);
  expect(socket.destroyed).toBe(true);
});

test("the last 1,000 queries are listed, and all are counted", () => {
  const activity = new QueryActivity();
  for (let n = 0; n < 1001; n++) activity.add({ name: `n${n}`, outcome: "relayed" });
  expect(activity.queries).toHaveLength(1000);
  expect([activity.queries[0].name, activity.counts.relayed]).toEqual(["n1", 1001]);
});
