import type { Finding } from "../model/problem.ts";
import type { ImportedConfig, Keys } from "./imported-config.ts";

/**
 * Blocks the routes, and drops a DNS upstream, that lead back to the router: the other tools start with
 * such loops, but our validator rejects them. Returns true if it changed anything, so validation must rerun.
 */
export function blockLoops(imported: ImportedConfig, findings: readonly Finding[]): boolean {
  const loops = new Map<number, string>();
  for (const { path, message, isLoop } of findings)
    if (path[0] === "routes" && isLoop) loops.set(Number(path[1]), message);

  // Going backwards keeps the remaining indexes valid.
  for (const [index, message] of [...loops].sort(([a], [b]) => b - a)) {
    const route = imported.routes[index] ?? {};
    const { name, host, regex, listeners } = route;
    if (Array.isArray(listeners) && listeners.length > 1) {
      // A backend without a port may loop on only one listener. The next validation shows which.
      const parts = listeners.map((listener) => ({ ...route, name: undefined, listeners: [listener] }));
      imported.replaceRoute(index, parts);
    } else {
      imported.warn(imported.originOf(["routes", index]), `${message}, so its clients are refused`);
      imported.replaceRoute(index, [
        { name, host, regex, default: route.default, listeners, action: "block" },
      ]);
    }
  }
  if (loops.size > 0) return true;

  const dnsLoop = findings.find(({ path, isLoop }) => path[0] === "dns" && isLoop);
  if (!dnsLoop) return false;
  const { path, message } = dnsLoop;
  imported.warn(imported.originOf(path), `${message}, so queries that are not redirected are refused`);
  (imported.settings.dns as Keys).upstream = undefined;
  return true;
}
