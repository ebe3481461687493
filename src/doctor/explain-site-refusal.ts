import { joinHostPort } from "../address/socket-address.ts";
import type { Diagnosis } from "../control/messages.ts";
import { hostAndPortOf, type SiteDestination } from "../health/probe-plan.ts";
import type { Refusal } from "../model/close-reason.ts";
import { shellQuote } from "../text/shell-quote.ts";
import { fault, warning } from "./diagnosis.ts";

/** Gives the one command that allows all of the denied ports. It has no full stop, so that it can be copied. */
export function explainDeniedPorts(destination: SiteDestination, ports: number[]): Diagnosis {
  const { site, lastPort } = destination;
  const host = hostAndPortOf(destination).host.replace(/\.$/, "");
  const addresses = ports.map((port) => joinHostPort(host, port));
  // An entry has one port or none, so a range of ports needs an entry without.
  const entries = lastPort === undefined ? addresses : [host];
  const command = `sni-edge join ${entries.map((entry) => `--allow ${shellQuote(entry)}`).join(" ")}`;
  return fault(
    "reachable",
    `site ${site} does not allow ${addresses.join(" or ")}`,
    `At site ${site}, run: ${command}`,
  );
}

/** Returns undefined if the site did dial, so that the backend itself is at fault. */
export function explainSiteRefusal(
  site: string,
  { refusal, error }: { refusal?: Refusal; error: string },
): Diagnosis | undefined {
  switch (refusal) {
    case "site_unavailable":
      return fault("reachable", `cannot be reached: ${error}`, `Bring site ${site} up first.`);
    case "dns_failed":
      return fault(
        "reachable",
        error,
        `Correct the name, or set resolver.nameservers in the file at site ${site}.`,
      );
    case "loop":
      return fault("reachable", error, "Give the backend's own address and port.");
    case "overloaded":
      return warning("reachable", `not tried: ${error}`, "Run the doctor again when there is less traffic.");
    default:
      return undefined;
  }
}
