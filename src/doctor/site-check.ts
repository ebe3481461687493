// Checks a router's sites.
import { joinHostPort } from "../address/socket-address.ts";
import type { Diagnosis } from "../control/messages.ts";
import type { Config, Site } from "../model/config.ts";
import type { LinkStatus } from "../model/link-status.ts";
import { sitesOfRoute } from "../routing/destination.ts";
import { formatSince } from "../text/format.ts";
import { fault, ok, warning } from "./diagnosis.ts";
import { describeLiveLink, diagnoseLinkWarning } from "./link-diagnosis.ts";
import { forwardingRoutes } from "./targets.ts";

/** Without a running router there are no `links`, and each backend at a site says that it was not tried. */
export function checkSites(config: Config, links: readonly LinkStatus[] = []): Diagnosis[] {
  const used = new Set(forwardingRoutes(config).flatMap(sitesOfRoute));
  return config.sites.flatMap((site) => {
    const { name } = site;
    const link = links.find((it) => it.name === name);
    return [
      ...(link ? [diagnoseLink(site, link, used.has(name)), ...diagnoseLinkWarning("site", link)] : []),
      ...(used.has(name) ? [] : [ok("site", `no route uses site ${name}; one would say via: site:${name}`)]),
    ];
  });
}

function diagnoseLink({ name, address }: Site, link: LinkStatus, isUsed: boolean): Diagnosis {
  if (link.state !== "down") return ok("site", describeLiveLink("site", link));
  const report = isUsed ? fault : warning;
  const target = address ? joinHostPort(address.host, address.port) : "this router";
  const askSite = `If it runs, \`sni-edge doctor\` there says why it cannot reach ${target}.`;
  const duration = formatSince(link.since);
  // A router keeps nothing on disk, so it cannot tell a new site from one that left before a restart.
  if (link.cause === "not_yet_linked") {
    const message = `site ${name} has not joined in the ${duration} that this router has waited for it`;
    const fix = `At the site, run the \`sni-edge join\` command that \`site add\` printed, and then \`sni-edge run\`. ${askSite}`;
    return report("site", message, fix);
  }
  const message = `site ${name} has been away for ${duration}: ${link.reason}; it was last at ${link.address}`;
  return report("site", message, `Check that the site is online, and that sni-edge runs there. ${askSite}`);
}
