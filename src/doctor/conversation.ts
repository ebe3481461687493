// Why a backend that accepts connections does not answer, found by calling it in other ways.
import type { ProxyVersion } from "../model/config.ts";
import type { Target } from "./targets.ts";
import { fault, ok, type Verdict, warning } from "./verdict.ts";
import { type Call, type Visit, visit } from "./visit.ts";

const BAD_REQUEST = 400;
const GREETING_MS = 1000;

export function isUnderstood(result: Visit): boolean {
  return result.outcome === "answered" && result.status !== BAD_REQUEST;
}

export async function explainFailure(target: Target, call: Call, result: Visit): Promise<Verdict> {
  const versions = [undefined, "v2", "v1"] as const;
  for (const proxyProtocol of versions.filter((version) => version !== call.proxyProtocol)) {
    if (isUnderstood(await visit({ ...call, proxyProtocol })))
      return proxyMismatch(call.proxyProtocol, proxyProtocol);
  }
  const error = "error" in result ? result.error : undefined;
  return call.speak === "http" ? explainHttp(call, error) : explainTls(target, call, error ?? "");
}

function proxyMismatch(sent: ProxyVersion | undefined, wanted: ProxyVersion | undefined): Verdict {
  if (wanted === undefined) {
    return fault(
      "proxy_protocol",
      "is sent a PROXY header, and answers only without one",
      "Remove proxy_protocol from the route, or have the backend accept it (nginx: listen ... proxy_protocol).",
    );
  }
  return fault(
    "proxy_protocol",
    `answers only after a PROXY ${wanted} header, and is sent ${sent ?? "none"}`,
    `Set proxy_protocol: ${wanted} on the route${sent ? "" : ", or turn it off in the backend"}.`,
  );
}

async function explainHttp(call: Call, error: string | undefined): Promise<Verdict> {
  if (isUnderstood(await visit({ ...call, speak: "tls" }))) {
    const fix = "Send the http listener to the backend's plain port, in a route of its own.";
    return fault("http", "speaks TLS, but gets plain HTTP", fix);
  }
  if (error === undefined) return ok("http", "answers HTTP");
  return warning(
    "http",
    `does not answer an HTTP request: ${error}`,
    "Check the port, and the backend's log.",
  );
}

async function explainTls({ route, exact }: Target, call: Call, error: string): Promise<Verdict> {
  const isAlert = /alert|unrecognized.name|certificate.required/i.test(error);
  if (isAlert && !exact) return ok("tls", "speaks TLS, and refuses names that it does not know");
  if (isAlert) {
    const judge = /unrecognized.name/i.test(error) ? fault : warning;
    const fix =
      "Give the backend a certificate for that name. If it demands one of clients, this is expected.";
    return judge("tls", `refuses ${call.name} (${error})`, fix);
  }
  if (call.speak === "postgres")
    return fault("tls", `does not start TLS: ${error}`, "Route to a Postgres server that has ssl = on.");

  // A default route also takes what is not TLS, such as SSH on port 443.
  const isDefault = route.match.kind === "default";
  if (isDefault && isUnderstood(await visit({ ...call, speak: "greeting", timeout: GREETING_MS })))
    return ok("tls", "speaks another protocol than TLS, as a default route may");
  // A backend may also hang up because it does not know a name that was only guessed.
  const judge = exact || (!isDefault && error.includes("not TLS")) ? fault : warning;
  const fix = "Route to the backend's TLS port: the router passes TLS through and never decrypts it.";
  return judge(
    "tls",
    error.includes("not TLS") ? "does not speak TLS" : `does not answer a TLS hello: ${error}`,
    fix,
  );
}
