import { expect } from "bun:test";
import { startDnsRouter } from "../dns/client.ts";
import { isListening } from "../support/peer.ts";
import { freePort } from "../support/ports.ts";
import { Program, run } from "../support/program.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";

const LONG_TEXT = Array(8).fill("x".repeat(250));

async function startDnsmasq(port: number, ...flags: string[]) {
  const isolated = ["--conf-file=/dev/null", "--no-resolv", "--no-hosts", "--pid-file=", "--bind-interfaces"];
  new Program([
    "dnsmasq",
    "--no-daemon",
    ...isolated,
    "--listen-address=127.0.0.1",
    `--port=${port}`,
    ...flags,
  ]);
  await until("dnsmasq to listen", () => isListening(port));
  return port;
}

const dig = async (port: number, ...args: string[]) =>
  (await run(["dig", "-r", "@127.0.0.1", "-p", String(port), "+tries=1", ...args])).stdout;

for (const scheme of ["udp", "tcp"]) {
  needs("dig", "dnsmasq")(
    `dig gets dnsmasq's records of every type through a ${scheme} upstream`,
    async () => {
      const upstream = await startDnsmasq(
        await freePort(),
        "--local=/test/",
        "--host-record=real.test,192.0.2.1,2001:db8::1",
        "--mx-host=real.test,mail.test,5",
        "--srv-host=_x._tcp.real.test,real.test,99",
        `--txt-record=real.test,${LONG_TEXT}`,
        ...["real.test", "app.test"].map((name) => `--dns-rr=${name},65,000100`),
      );
      const { port } = await startDnsRouter(
        `redirect: app.test, drop: ads.test, ipv4: 10.0.0.2, upstream: "${scheme}://127.0.0.1:${upstream}"`,
      );
      const questions = [
        ..."A AAAA MX TXT HTTPS".split(" ").flatMap((type) => ["real.test", type]),
        "_x._tcp.real.test",
        "SRV",
        "-x",
        "192.0.2.1",
      ];
      const direct = await dig(upstream, "+short", "+tcp", ...questions);
      expect(direct.trim().split("\n")).toHaveLength(7);
      for (const flag of ["+notcp", "+tcp", "+noedns"])
        expect(await dig(port, "+short", flag, ...questions)).toBe(direct);

      expect(await dig(port, "real.test", "TXT")).toContain("Truncated, retrying in TCP mode");
      expect(await dig(port, "+short", "app.test")).toBe("10.0.0.2\n");
      expect(await dig(port, "app.test", "HTTPS")).toMatch(/status: NOERROR.*\n.*ANSWER: 0/);
      expect(await dig(port, "+edns=1", "+noednsnegotiation", "app.test")).toContain("status: BADVERS");
      expect(await dig(port, "+tcp", "ads.test")).toContain("end of file");
    },
  );
}

needs("dig", "dnsmasq")("dnsmasq can forward to it, and a loop between the two ends", async () => {
  const front = await freePort();
  const { router, port } = await startDnsRouter(
    `redirect: app.test, ipv4: 10.0.0.2, upstream: 127.0.0.1:${front}`,
  );
  await startDnsmasq(front, `--server=127.0.0.1#${port}`);
  expect(await dig(front, "+short", "app.test")).toBe("10.0.0.2\n");
  expect(await dig(port, "+time=20", "loop.example")).toContain("status: SERVFAIL");
  await router.nextEvent("cannot relay a DNS query");
});

needs("dig", "dnsmasq")(
  "dnsmasq keeps the empty answers, and never learns a redirected name's alias",
  async () => {
    const upstream = await startDnsmasq(
      await freePort(),
      "--local=/test/",
      "--local-ttl=300",
      "--host-record=cdn.test,192.0.2.1,2001:db8::1",
      "--mx-host=cdn.test,mail.cdn.test,5",
      "--cname=app.test,cdn.test",
      "--cname=www.test,app.test",
    );
    const { router, port } = await startDnsRouter(
      `redirect: app.test, ipv4: 10.0.0.2, upstream: 127.0.0.1:${upstream}`,
    );
    const cache = await startDnsmasq(await freePort(), `--server=127.0.0.1#${port}`);
    expect(await dig(upstream, "+short", "app.test", "MX")).toBe("cdn.test.\n5 mail.cdn.test.\n");
    expect(await dig(cache, "+short", "app.test", "MX")).toBe("5 mail.cdn.test.\n");
    expect(await dig(cache, "+short", "www.test")).toBe("app.test.\n10.0.0.2\n");
    expect(await dig(cache, "+short", "app.test")).toBe("10.0.0.2\n");
    expect(await dig(cache, "app.test", "AAAA")).toMatch(/^app\.test\.\s+60\s+IN\s+SOA\s.* 60$/m);
    await router.stop();
    expect(await dig(cache, "+time=2", "app.test", "AAAA")).toMatch(/status: NOERROR.*\n.*ANSWER: 0/);
  },
);
