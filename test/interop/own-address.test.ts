import { expect } from "bun:test";
import { run, SNI_EDGE } from "../support/program.ts";
import { startRouter } from "../support/router.ts";
import { startHost } from "./namespaces.ts";
import { needs } from "./needs.ts";

for (const engine of ["linux", "portable"]) {
  needs(
    "root",
    "unshare",
    "nsenter",
    "ip",
    "curl",
  )(
    `on the ${engine} engine, a client's name leads to this machine's public address only within allow_destinations`,
    async () => {
      const host = await startHost();
      // Addresses for documentation, in a network that has no way out.
      await host.sh("ip address add 203.0.113.5/32 dev lo; ip route add local 198.51.100.0/24 dev lo");
      const route = (listener, keys) =>
        `{ name: ${listener}, default: true, listeners: ${listener}, to: "*:8404", ${keys} }`;
      const router = await startRouter(
        `stats: { listen: 8404 }
listeners: { closed: { listen: 81, protocol: http }, open: { listen: 82, protocol: http } }
routes: [${route("closed", "")}, ${route("open", "allow_destinations: 203.0.113.5")}]`,
        { command: [...host.inside, ...SNI_EDGE], env: { SNI_EDGE_ENGINE: engine } },
      );
      const status = async (port, name) => {
        const curl = ["curl", "-qs", "-o", "/dev/null", "-w", "%{http_code}", "-H", `Host: ${name}`];
        return (await run([...host.inside, ...curl, `http://127.0.0.1:${port}/healthz`])).stdout;
      };
      expect([await status(81, "203.0.113.5"), await status(82, "203.0.113.5")]).toEqual(["403", "200"]);
      expect((await router.nextConnection({ listener: "closed" })).detail).toContain(
        "this machine's own address",
      );
      // A range that is routed to this machine is in no list of interfaces.
      if (engine === "linux") expect(await status(81, "198.51.100.77")).toBe("403");
    },
  );
}
