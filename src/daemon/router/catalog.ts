// The catalog lists a configuration's routes and backends, each with its counter slot and its probes.
import { type ProbePlan, planProbe } from "../../health/probe-plan.ts";
import type { Config, Listener, Route } from "../../model/config.ts";
import type { WorkerBackend } from "../../net/state/worker-config.ts";
import { destinationOf, formatBackend, listBackendsOf } from "../../routing/destination.ts";
import type { CounterStore } from "../../telemetry/traffic/counters.ts";
import { mapInSlices } from "./map-in-slices.ts";

const MAX_NAMED_ROUTES = 5;

/** The keys of the counter slots. They are part of the hand-over format. */
export const counterKey = {
  total: "total",
  listener: (name: string): string => `listener ${name}`,
  route: (name: string): string => `route ${name}`,
  backend: (address: string): string => `backend ${address}`,
  site: (name: string): string => `site ${name}`,
  /** A site counts here the backends that its routers have it dial, which no row shows. */
  ordered: "ordered",
};

/** A backend as one route uses it from one listener. */
interface BackendUse extends WorkerBackend {
  address: string;
  probe?: string;
}

export interface RouteEntry {
  route: Route;
  /** The route's index in the file. */
  position: number;
  slot: number;
  /** One list for each of the route's listeners. A disabled route has none. */
  backends: BackendUse[][];
}

export interface BackendEntry {
  address: string;
  site?: string;
  slot: number;
  probes: Set<string>;
  /** The names of the first few routes that use it. */
  routes: string[];
}

export interface Catalog {
  routes: RouteEntry[];
  backends: Map<string, BackendEntry>;
  /** A probe's key is also the key of the slot that holds its DOWN flag. */
  probes: Map<string, ProbePlan>;
  /** The names of the first few routes that use each site. */
  routesBySite: Map<string, string[]>;
}

export async function buildCatalog(config: Config, store: CounterStore): Promise<Catalog> {
  const backends = new Map<string, BackendEntry>();
  const probes = new Map<string, ProbePlan>();
  const routesBySite = new Map(config.sites.map(({ name }): [string, string[]] => [name, []]));
  const siteSlots = new Map(config.sites.map(({ name }) => [name, store.slotFor(counterKey.site(name))]));
  // A backend without a port gets the listener's configured port, even if the listener fell back to another.
  const listeners = new Map(config.listeners.map((listener) => [listener.name, listener]));

  function addBackends(route: Route, listener: Listener): BackendUse[] {
    return listBackendsOf(route).map((backend) => {
      const destination = destinationOf(backend, listener);
      const address = formatBackend(destination);
      const slot = store.slotFor(counterKey.backend(address));
      const { site } = destination;
      const entry = backends.get(address) ?? { address, site, slot, probes: new Set(), routes: [] };
      backends.set(address, entry);
      addRouteName(entry.routes, route);
      if (site !== undefined) addRouteName(routesBySite.get(site) ?? [], route);

      const use = {
        destination,
        address,
        slot,
        ...(site !== undefined && { siteSlot: siteSlots.get(site) }),
      };
      const plan = planProbe(route, listener, destination);
      if (!plan) return use;
      const probe = JSON.stringify(plan);
      probes.set(probe, plan);
      entry.probes.add(probe);
      return { ...use, probe, healthSlot: store.slotFor(probe), passiveKey: plan.passive && probe };
    });
  }

  const routes = await mapInSlices(config.routes, (route, position) => ({
    route,
    position,
    slot: store.slotFor(counterKey.route(route.name)),
    backends: route.enabled
      ? route.listeners.map((name) => addBackends(route, listeners.get(name) as Listener))
      : [],
  }));
  return { routes, backends, probes, routesBySite };
}

function addRouteName(names: string[], { name }: Route): void {
  if (names.length < MAX_NAMED_ROUTES && !names.includes(name)) names.push(name);
}
