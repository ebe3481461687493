// Who signed a certificate is not judged: a private authority, or none, is the operator's choice.
import type { X509Certificate } from "node:crypto";
import { judgeValidity } from "../health/validity.ts";
import { printable } from "../text/printable.ts";
import type { Target } from "./targets.ts";
import { fault, ok, type Verdict, warning } from "./verdict.ts";

const MAX_LISTED_LENGTH = 120;

/** As browsers read it: from the alternative names alone. */
export function namesOf(certificate: X509Certificate): string[] {
  const entries = certificate.subjectAltName?.toLowerCase().split(", ") ?? [];
  return entries.filter((entry) => entry.startsWith("dns:")).map((entry) => entry.slice("dns:".length));
}

/** The wildcard that stands for a name, which is one label deep (RFC 9525, section 6.3). */
export function wildcardFor(name: string): string {
  return name.replace(/^[^.]*/, "*");
}

export function covers(names: string[], name: string): boolean {
  return names.includes(name) || names.includes(wildcardFor(name));
}

export function judgeCertificate(certificate: X509Certificate, { name, exact, speak }: Target): Verdict {
  const names = namesOf(certificate);
  if (name === undefined || !covers(names, name)) {
    // A backend shows a stand-in certificate for a name that it does not serve.
    if (!exact) return ok("tls", "speaks TLS; its certificate depends on the name that a client sends");
    const covered = printable(names.join(", "), MAX_LISTED_LENGTH) || "no name in subjectAltName";
    // Postgres clients compare the name only with sslmode=verify-full.
    return (speak === "postgres" ? warning : fault)(
      "certificate",
      `its certificate does not cover ${name}; it has ${covered}`,
      `Give the backend a certificate for ${name}, or check that this is the right backend.`,
    );
  }

  const subject = `its certificate for ${exact ? name : wildcardFor(name)}`;
  const [from, to] = [Date.parse(certificate.validFrom), Date.parse(certificate.validTo)];
  const validity = judgeValidity(from, to, Date.now());
  if (validity === "expired")
    return fault("certificate", `${subject} expired on ${day(to)}`, "Renew it on the backend.");
  if (validity === "not_yet_valid")
    return fault("certificate", `${subject} is not valid until ${day(from)}`, "Check both machines' clocks.");
  if (validity === "expiring")
    return warning("certificate", `${subject} expires on ${day(to)}`, "Check that the backend renews it.");
  return ok("certificate", `${subject} is valid until ${day(to)}`);
}

function day(time: number): string {
  return Number.isNaN(time) ? "an unreadable date" : new Date(time).toISOString().slice(0, 10);
}
