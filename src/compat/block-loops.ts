// The other tools start with a backend that is one of their own listeners, which our file may not have.
import type { Finding } from "../model/problem.ts";
import type { Draft, Keys } from "./draft.ts";

/** Makes whatever leads back to the router refuse its clients. False if nothing does. */
export function refuseLoops(draft: Draft, findings: readonly Finding[]): boolean {
  const loops = new Map<number, string>();
  for (const { path, message, isLoop } of findings)
    if (path[0] === "routes" && isLoop) loops.set(Number(path[1]), message);

  for (const [index, message] of [...loops].sort(([a], [b]) => b - a)) {
    const route = draft.routes[index] ?? {};
    const { name, host, regex, listeners } = route;
    if (Array.isArray(listeners) && listeners.length > 1) {
      // A backend without a port may be a loop on only one of them. The next check tells which.
      const parts = listeners.map((listener) => ({ ...route, name: undefined, listeners: [listener] }));
      draft.replaceRoute(index, parts);
      continue;
    }
    draft.warn(draft.originOf(["routes", index]), `${message}, so its clients are refused`);
    draft.replaceRoute(index, [{ name, host, regex, default: route.default, listeners, action: "block" }]);
  }
  return loops.size > 0 || dropOwnUpstream(draft, findings);
}

function dropOwnUpstream(draft: Draft, findings: readonly Finding[]): boolean {
  const loop = findings.find(({ path, isLoop }) => path[0] === "dns" && isLoop);
  if (!loop) return false;
  draft.warn(draft.originOf(loop.path), `${loop.message}, so queries that are not redirected are refused`);
  draft.settings.dns = { ...(draft.settings.dns as Keys), upstream: undefined };
  return true;
}
