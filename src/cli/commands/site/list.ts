import { joinHostPort } from "../../../address/socket-address.ts";
import { findRouter } from "../../../control/find-router.ts";
import type { SiteRow } from "../../../control/messages.ts";
import type { Config, Site } from "../../../model/config.ts";
import { sitesOfRoute } from "../../../routing/destination.ts";
import { describeError } from "../../../text/errors.ts";
import { formatBytes, formatLatency, formatSince } from "../../../text/format.ts";
import { printNote, printWarning } from "../../../text/print.ts";
import { loadForListing } from "../../shared/load-for-listing.ts";
import { type GlobalOptions, routerAddressOf } from "../../shared/router-address.ts";
import { tabulate } from "../../shared/tabulate.ts";

const HEADINGS = ["SITE", "STATE", "FOR", "FROM", "ROUND TRIP", "OPEN", "UP", "DOWN", "ROUTES", "NOTES"];
const FILE_HEADINGS = ["SITE", "DIALS", "ROUTES"];

/** A site as the file has it, with its link if a running router knows it. */
type ListedSite = Pick<SiteRow, "name" | "router_address" | "routes"> & { key: string; link?: SiteRow };

export async function siteListCommand(options: GlobalOptions & { json?: boolean }): Promise<void> {
  const config = await loadForListing(options);
  const links = config.sites.length > 0 ? await fetchLinks(options) : undefined;
  const sites = config.sites.map((site) => listSite(site, config, links));
  if (options.json) console.log(JSON.stringify(sites.map(toJson), null, 2));
  else if (sites.length === 0) console.log(describeNoSites(config));
  else if (links) console.log(tabulate(HEADINGS, sites.map(toRow)));
  else {
    console.log(tabulate(FILE_HEADINGS, sites.map(toFileRow)));
    printNote("Their links are shown while a router is running.");
  }
}

/** Resolves to undefined if no router is running, or if this user may not ask it. */
async function fetchLinks(options: GlobalOptions): Promise<SiteRow[] | undefined> {
  const client = await findRouter(routerAddressOf(options)).catch((error) =>
    printWarning(describeError(error)),
  );
  if (!client) return undefined;
  return (await client.callAcrossUpgrade("status").finally(() => client.close())).sites ?? [];
}

function listSite({ name, key, address }: Site, { routes }: Config, links: SiteRow[] = []): ListedSite {
  return {
    name,
    key,
    router_address: address ? joinHostPort(address.host, address.port) : null,
    routes: routes.filter((route) => sitesOfRoute(route).includes(name)).map((route) => route.name),
    link: links.find((link) => link.name === name),
  };
}

function toJson({ link, ...site }: ListedSite): object {
  const noLink = {
    state: null,
    since: null,
    address: null,
    round_trip_ms: null,
    cause: null,
    reason: null,
    warning: null,
  };
  return { ...site, ...(link ?? noLink), routes: site.routes };
}

function toFileRow({ name, router_address, routes }: ListedSite): string[] {
  return [name, router_address ?? "-", String(routes.length)];
}

function toRow({ name, routes, link }: ListedSite): string[] {
  if (!link)
    return [name, "-", "-", "-", "-", "-", "-", "-", String(routes.length), "the router has not loaded it"];
  return [
    name,
    link.state,
    formatSince(link.since),
    link.address ?? "-",
    link.round_trip_ms === null ? "-" : formatLatency(link.round_trip_ms),
    String(link.active),
    formatBytes(link.bytes_up),
    formatBytes(link.bytes_down),
    String(routes.length),
    [link.reason, link.warning].filter(Boolean).join("; "),
  ];
}

function describeNoSites({ routers }: Config): string {
  if (routers.length > 0) return "No sites: this machine is one itself. See its links with: sni-edge status";
  return "No sites yet. Add one with: sni-edge site add home --address vps.example.com:443";
}
