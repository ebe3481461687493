import { expect } from "bun:test";
import { DnsRelay } from "../../src/dns/server/relay.ts";
import { type DnsMessage, readMessage } from "../../src/dns/wire/message.ts";
import { startServer } from "../support/backends.ts";
import { scenario } from "../support/scenario.ts";
import { edns, query } from "./client.ts";

scenario("waiting queries are capped by client and by question, and their places come back", async () => {
  const { port } = await startServer((socket) => socket.destroy());
  const relay = new DnsRelay(
    { transport: "tcp", host: "127.0.0.1", port },
    { kind: "ip", ip: "127.0.0.1", port: 1 },
    {} as never,
  );
  const refusals = async (why: RegExp, count: number, make: (n: number) => [Buffer, string]) => {
    const asked = Array.from({ length: count }, (_, n) => make(n)).map(([bytes, client]) =>
      relay.forward(readMessage(bytes) as DnsMessage, client),
    );
    return (await Promise.allSettled(asked)).filter(
      (it) => it.status === "rejected" && why.test(it.reason.message),
    ).length;
  };
  expect(await refusals(/too many/, 520, () => [query("a.test"), "one"])).toBe(8);
  expect(await refusals(/too many/, 1030, (n) => [query("a.test"), `client ${n}`])).toBe(6);
  expect(await refusals(/keeps arriving/, 70, (n) => [query("a.test", "A", edns(512 + n)), "one"])).toBe(6);
});
