import { expect } from "bun:test";
import { once } from "node:events";
import { connect, createServer, type Socket } from "node:net";
import { BASE_SPARES } from "../../src/model/constants.ts";
import { startBackend } from "../support/backends.ts";
import { reach } from "../support/clients.ts";
import { freePort } from "../support/ports.ts";
import { countDescriptors, residentBytes } from "../support/proc.ts";
import { ConfigFile, Router, startRouter } from "../support/router.ts";
import { defer } from "../support/scenario.ts";
import { until } from "../support/until.ts";
import { needs } from "./needs.ts";
import { joinArguments } from "./site-lab.ts";

const MB = 2 ** 20;
/** A site waits up to 100 ms before it redials, so several links share the reconnects. */
const NAMES = ["a", "b", "c", "d", "e"];

/** Passes TCP to the router. `toRouter` holds its open sockets on that side. */
async function startProxy(routerPort: number) {
  const toRouter = new Set<Socket>();
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ host: "127.0.0.1", port: routerPort, noDelay: true });
    toRouter.add(far);
    for (const socket of [near, far]) {
      socket
        .on("error", () => {})
        .on("close", () => {
          toRouter.delete(far);
          near.destroy();
          far.destroy();
        });
    }
    near.pipe(far).pipe(near);
  });
  const port = await freePort();
  await once(server.listen(port, "127.0.0.1"), "listening");
  defer(() => server.close());
  return { address: `127.0.0.1:${port}`, toRouter };
}

/** Every other cut leaves the spares, on which the router has not spoken, for the two ends to close. */
async function cutRepeatedly(site: Router, name: string, toRouter: Set<Socket>, times: number) {
  for (let cut = 0; cut < times; cut++) {
    await until("the spares", () => toRouter.size > BASE_SPARES);
    const logged = site.stdout.length;
    for (const socket of toRouter) if (cut % 2 === 0 || socket.bytesRead > 0) socket.resetAndDestroy();
    await until(`link ${name} to come back`, () => site.stdout.includes(`router ${name} is up`, logged));
  }
}

for (const engine of ["linux", "portable"]) {
  needs("binary")(
    `1,000 reconnects leave descriptors and memory flat at both ends, on the ${engine} engine`,
    async () => {
      const options = { env: { SNI_EDGE_ENGINE: engine } };
      const [backend, router] = [await startBackend("app"), await startRouter("routes: []", options)];
      const homeFile = await ConfigFile.create("routes: []");
      const links = new Map<string, Set<Socket>>();
      for (const name of NAMES) {
        const { address, toRouter } = await startProxy(router.port);
        const { stdout } = await router.file.cli("site", "add", name, "--address", address);
        await homeFile.cli(...joinArguments(stdout), "--allow", backend.address, "--router", name);
        links.set(name, toRouter);
      }
      const site = await new Router(homeFile, options).ready();
      const reconnect = (times: number) =>
        Promise.all(
          Array.from(links, ([name, toRouter]) => cutRepeatedly(site, name, toRouter, times / links.size)),
        );

      // The first reconnects load and compile the code that they need.
      await reconnect(200);
      const before = [router, site].map(({ pid }) => ({
        pid,
        descriptors: countDescriptors(pid),
        memory: residentBytes(pid),
      }));
      await reconnect(1000);
      for (const { pid, descriptors, memory } of before) {
        // The pools may not have been full when they were first counted.
        await until(
          "the descriptors to be closed",
          () => countDescriptors(pid) <= descriptors + links.size * BASE_SPARES,
        );
        await until("the memory to be given back", () => residentBytes(pid) - memory < 16 * MB);
      }

      const { sites } = JSON.parse((await router.file.cli("status", "--json")).stdout);
      expect(sites).toMatchObject(NAMES.map(() => ({ state: "up", warning: null })));
      await router.file.cli("route", "add", "app.test", backend.address, "--via", "site:a");
      expect(await reach(router.port, "app.test")).toBe("app");
    },
  );
}
