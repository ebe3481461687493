import type { Diagnosis } from "../control/messages.ts";
import type { ProxyVersion } from "../model/config.ts";
import { fault, ok, warning } from "./diagnosis.ts";
import type { CheckTarget } from "./targets.ts";
import { type ConnectionTest, type TestResult, testConnection } from "./test-connection.ts";

const BAD_REQUEST = 400;
const GREETING_MS = 1000;

export function isValidAnswer(result: TestResult): boolean {
  return result.outcome === "answered" && result.status !== BAD_REQUEST;
}

/** Finds out why a backend accepts but does not answer, by retrying with other PROXY headers and protocols. */
export async function explainFailure(
  target: CheckTarget,
  test: ConnectionTest,
  result: TestResult,
): Promise<Diagnosis> {
  for (const proxyProtocol of [undefined, "v2", "v1"] as const) {
    if (proxyProtocol !== test.proxyProtocol && (await passes({ ...test, proxyProtocol })))
      return explainProxy(test.proxyProtocol, proxyProtocol);
  }
  const error = "error" in result ? result.error : undefined;
  return test.protocol === "http" ? explainHttp(test, error) : explainTls(target, test, error ?? "");
}

async function passes(test: ConnectionTest): Promise<boolean> {
  return isValidAnswer(await testConnection(test));
}

function explainProxy(sent: ProxyVersion | undefined, wanted: ProxyVersion | undefined): Diagnosis {
  if (wanted === undefined) {
    const fix =
      "Remove proxy_protocol from the route, or have the backend accept it (nginx: listen ... proxy_protocol).";
    return fault("proxy_protocol", "is sent a PROXY header, and answers only without one", fix);
  }
  const message = `answers only after a PROXY ${wanted} header, and is sent ${sent ?? "none"}`;
  const fix = `Set proxy_protocol: ${wanted} on the route${sent ? "" : ", or turn it off in the backend"}.`;
  return fault("proxy_protocol", message, fix);
}

async function explainHttp(test: ConnectionTest, error: string | undefined): Promise<Diagnosis> {
  if (await passes({ ...test, protocol: "tls" })) {
    const fix = "Send the http listener to the backend's plain port, in a route of its own.";
    return fault("http", "speaks TLS, but gets plain HTTP", fix);
  }
  if (error === undefined) return ok("http", "answers HTTP");
  const fix = "Check the port, and the backend's log.";
  return warning("http", `does not answer an HTTP request: ${error}`, fix);
}

async function explainTls(target: CheckTarget, test: ConnectionTest, error: string): Promise<Diagnosis> {
  if (/alert|unrecognized.name|certificate.required/i.test(error)) {
    if (!target.isExact) return ok("tls", "speaks TLS, and refuses names that it does not know");
    const report = /unrecognized.name/i.test(error) ? fault : warning;
    const fix =
      "Give the backend a certificate for that name. If it demands one of clients, this is expected.";
    return report("tls", `refuses ${test.name} (${error})`, fix);
  }
  if (test.protocol === "postgres") {
    const fix = "Route to a Postgres server that has ssl = on.";
    return fault("tls", `does not start TLS: ${error}`, fix);
  }

  // A default route also takes other protocols, such as SSH on port 443.
  const isDefault = target.route.match.kind === "default";
  if (isDefault && (await passes({ ...test, protocol: "greeting", timeout: GREETING_MS })))
    return ok("tls", "speaks another protocol than TLS, as a default route may");
  const isNotTls = error.includes("not TLS");
  const message = isNotTls ? "does not speak TLS" : `does not answer a TLS hello: ${error}`;
  const fix = "Route to the backend's TLS port: the router passes TLS through and never decrypts it.";
  // A backend may hang up on a made-up name, so that is only a warning.
  const report = target.isExact || (isNotTls && !isDefault) ? fault : warning;
  return report("tls", message, fix);
}
