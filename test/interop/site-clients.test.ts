// Real clients reach real servers at a home that nothing can dial.
import { expect } from "bun:test";
import { needs } from "./needs.ts";
import { startPostgres, startSshd } from "./servers.ts";
import { CLIENT_IP, LAB_NEEDS, NAT_IP, NGINX_IP, pageOf, startLab, VPS_IP } from "./site-lab.ts";

const CURL_TIMED_OUT = 28;

needs(...LAB_NEEDS)("the NAT admits nothing inbound, even from a VPS that has a route to home", async () => {
  const { vps, nat } = await startLab();
  await vps.sh(`ip route add 192.168.1.0/24 via ${NAT_IP}`);
  const dial = (address) =>
    vps.run("curl", "-q", "-sS", "--connect-timeout", "2", "--haproxy-protocol", `http://${address}/`);
  const attempts = await Promise.all([NGINX_IP, NAT_IP].map(dial));
  expect(attempts.map(({ status }) => status)).toEqual([CURL_TIMED_OUT, CURL_TIMED_OUT]);

  await nat.sh("nft delete table ip box");
  expect((await dial(NGINX_IP)).stdout).toBe(pageOf("/"));
});

for (const [vpsEngine, homeEngine] of [
  ["linux", "linux"],
  ["linux", "portable"],
  ["portable", "linux"],
  ["portable", "portable"],
]) {
  const engines = `from the ${vpsEngine} engine to the ${homeEngine} engine`;

  needs(...LAB_NEEDS)(
    `curl sees nginx's certificate, and nginx sees curl's address, ${engines}`,
    async () => {
      const { nginx, site, addWebRoute, fetchPage } = await startLab({
        vpsEngine,
        homeEngine,
        allow: ["nas.lan:80"],
      });
      // Only nginx's own certificate is trusted.
      expect(await fetchPage("-w", "HTTP/%{http_version}", "https://app.test/secure")).toBe(
        `${pageOf("/secure")}HTTP/2`,
      );
      await site.nextConnection({ backend: `${NGINX_IP}:443` });

      // Only home can resolve this backend's name.
      await addWebRoute("nas.test", "nas.lan:80", "--listener", "web");
      expect(await fetchPage("http://nas.test/first", "http://nas.test/second")).toBe(
        "/first is request 1\n/second is request 2\n",
      );
      expect(await nginx.requests(3)).toEqual(
        ["/secure", "/first", "/second"].map((path) => `${CLIENT_IP} ${path}`),
      );
    },
  );

  needs(
    ...LAB_NEEDS,
    "sshd",
    "ssh",
    "ssh-keygen",
    "bash",
    "psql",
    "initdb",
    "postgres",
  )(`ssh and psql log in, ${engines}`, async () => {
    const listeners = { ssh: { listen: 22, protocol: "tcp" }, pg: { listen: 5432, protocol: "postgres" } };
    const { client, home, addRoute } = await startLab({
      vpsEngine,
      homeEngine,
      listeners,
      allow: ["127.0.0.1"],
    });
    const [sshd, postgres] = await Promise.all([
      startSshd(home.inside),
      startPostgres("db.test", home.inside),
    ]);
    await addRoute("default", `127.0.0.1:${sshd.port}`, "--listener", "ssh");
    await addRoute("db.test", postgres.address, "--listener", "pg");

    // Unlike ssh, this client waits for the server to speak first.
    expect((await client.run("bash", "-c", `head -1 </dev/tcp/${VPS_IP}/22`)).stdout).toStartWith("SSH-2.0-");
    expect((await client.run(...sshd.login(22, VPS_IP), "echo inside")).stdout).toBe("inside\n");
    const target = `host=db.test user=me dbname=postgres sslmode=verify-full sslrootcert=${postgres.cert}`;
    expect((await client.run("psql", target, "-XAtc", "show cluster_name")).stdout).toBe("db.test\n");
  });
}

needs(...LAB_NEEDS, "gtlsclient")("HTTP/3 to a site is refused, so that the client uses TCP", async () => {
  const { client, router, addRoute } = await startLab({
    listeners: { h3: { listen: 443, protocol: "quic" } },
  });
  // Without proxy_protocol, which QUIC cannot carry either.
  await addRoute("nas.test", `${NGINX_IP}:443`);
  expect((await client.run("gtlsclient", "nas.test", "443", "https://nas.test/")).stderr).toContain(
    "CONNECTION_CLOSE",
  );
  expect(await router.nextConnection({ listener: "h3" })).toMatchObject({ reason: "unsupported" });
});
