import type { Socket } from "node:net";
import { formatAddress, type SocketAddress } from "../address/socket-address.ts";
import type { CertificateDates, ProbeResult } from "../model/probe-result.ts";
import type { Resolution } from "../model/resolution.ts";
import { isReachableFrom } from "../routing/obstacles.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { certificateDates, dial, startTls } from "./exchange.ts";
import { fetchStatus } from "./http-status.ts";
import type { ProbePlan } from "./probe-plan.ts";

export interface ProbeDependencies {
  resolve(hostname: string): Promise<Resolution>;
  /** Whether the address is one of the router's own listeners. */
  isLoop(address: SocketAddress): boolean;
}

const FIRST_FAILING_STATUS = 400;
const OWN_SHORTAGES = new Set(["EMFILE", "ENFILE", "ENOBUFS", "ENOMEM"]);

/** Passes if any address of the backend does. The timeout starts once the name is resolved. Never rejects. */
export async function probe(plan: ProbePlan, dependencies: ProbeDependencies): Promise<ProbeResult> {
  const { destination, source } = plan;
  const attempt = (address: SocketAddress, connectBy: number, deadline: number): Promise<ProbeResult> =>
    dependencies.isLoop(address)
      ? Promise.resolve({ outcome: "failed", error: "leads back to this router" })
      : probeAddress(address, plan, connectBy, deadline);

  if (destination.kind !== "hostname") {
    const deadline = performance.now() + plan.timeout;
    return attempt(destination, deadline, deadline);
  }

  const resolution = await dependencies.resolve(destination.hostname);
  if ("error" in resolution) {
    return { outcome: "failed", error: `cannot resolve ${destination.hostname}: ${resolution.error}` };
  }
  const ips = resolution.ips.filter((ip) => isReachableFrom(source, ip));
  const deadline = performance.now() + plan.timeout;
  let failure: ProbeResult | undefined;
  for (const [index, ip] of ips.entries()) {
    const address: SocketAddress = { kind: "ip", ip, port: destination.port };
    const now = performance.now();
    // A silent address uses up only its share of the time.
    const result = await attempt(address, now + (deadline - now) / (ips.length - index), deadline);
    if (result.outcome !== "failed") return result;
    failure ??= { ...result, error: `${result.error} (${formatAddress(address)})` };
    if (performance.now() >= deadline) break;
  }
  return failure ?? { outcome: "failed", error: `no address can be reached from ${source}` };
}

async function probeAddress(
  address: SocketAddress,
  plan: ProbePlan,
  connectBy: number,
  deadline: number,
): Promise<ProbeResult> {
  const { request } = plan;
  const started = performance.now();
  let plain: Socket | undefined;
  let secure: Socket | undefined;
  let dates: CertificateDates = {};
  try {
    plain = await dial(address, plan, connectBy);
    if (request?.scheme === "https") {
      const socket = await startTls(plain, request.host, deadline);
      secure = socket;
      dates = certificateDates(socket);
    }
    if (request) {
      const status = await fetchStatus(secure ?? plain, request, deadline);
      if (status >= FIRST_FAILING_STATUS) throw new Error(`HTTP status ${status}`);
    }
    return { outcome: "passed", latency: performance.now() - started, ...dates };
  } catch (error) {
    if (OWN_SHORTAGES.has(errorCode(error) ?? "")) return { outcome: "skipped" };
    return { outcome: "failed", error: describeError(error), ...dates };
  } finally {
    secure?.destroy();
    plain?.destroy();
  }
}
