import type { X509Certificate } from "node:crypto";
import type { Diagnosis } from "../control/messages.ts";
import { classifyCertificate } from "../health/certificate-status.ts";
import { printable } from "../text/printable.ts";
import { fault, ok, warning } from "./diagnosis.ts";
import type { CheckTarget } from "./targets.ts";

const MAX_LISTED_LENGTH = 120;

/** Lists the DNS names in subjectAltName. Browsers ignore the common name. */
export function certificateNames(certificate: X509Certificate): string[] {
  const entries = certificate.subjectAltName?.toLowerCase().split(", ") ?? [];
  return entries.filter((entry) => entry.startsWith("dns:")).map((entry) => entry.slice("dns:".length));
}

/** Returns the wildcard that covers a name. It replaces exactly one label (RFC 9525, section 6.3). */
export function wildcardFor(name: string): string {
  return name.replace(/^[^.]*/, "*");
}

export function coversName(names: string[], name: string): boolean {
  return names.includes(name) || names.includes(wildcardFor(name));
}

/** Checks the names and dates. The issuer is not checked, since the operator may sign privately. */
export function checkCertificate(
  certificate: X509Certificate,
  { name, isExact, protocol }: CheckTarget,
): Diagnosis {
  const names = certificateNames(certificate);
  if (name === undefined || !coversName(names, name)) {
    // For a name that it does not serve, a backend sends its default certificate.
    if (!isExact) return ok("tls", "speaks TLS; its certificate depends on the name that a client sends");
    const covered = printable(names.join(", "), MAX_LISTED_LENGTH) || "no name in subjectAltName";
    const fix = `Give the backend a certificate for ${name}, or check that this is the right backend.`;
    // Postgres clients compare the name only with sslmode=verify-full.
    const report = protocol === "postgres" ? warning : fault;
    return report("certificate", `its certificate does not cover ${name}; it has ${covered}`, fix);
  }

  const subject = `its certificate for ${isExact ? name : wildcardFor(name)}`;
  const [from, to] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  const validity = classifyCertificate(from, to, Date.now());
  if (validity === "expired")
    return fault("certificate", `${subject} expired on ${formatDay(to)}`, "Renew it on the backend.");
  if (validity === "not_yet_valid") {
    const fix = "Check both machines' clocks.";
    return fault("certificate", `${subject} is not valid until ${formatDay(from)}`, fix);
  }
  if (validity === "expiring") {
    const fix = "Check that the backend renews it.";
    return warning("certificate", `${subject} expires on ${formatDay(to)}`, fix);
  }
  return ok("certificate", `${subject} is valid until ${formatDay(to)}`);
}

function formatDay(time: number): string {
  return Number.isNaN(time) ? "an unreadable date" : new Date(time).toISOString().slice(0, 10);
}
