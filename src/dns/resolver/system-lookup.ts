import { lookup } from "node:dns/promises";
import pLimit from "p-limit";
import { parseZonedIp } from "../../address/zone.ts";
import { describeError, errorCode } from "../../text/errors.ts";
import { type Answer, absent, failed, found, SHORT_TTL } from "./answer.ts";

/** Each holds a thread of the runtime's pool while it waits. */
const limitLookups = pLimit(4);

/** Asks getaddrinfo, which knows every source that the machine has, but tells no TTL. Never rejects. */
export async function systemLookup(name: string): Promise<Answer> {
  try {
    const addresses = await limitLookups(() => lookup(name, { all: true }));
    const ips = addresses.flatMap(({ address }) => parseZonedIp(address) ?? []);
    return ips.length === 0 ? absent() : found(ips, SHORT_TTL);
  } catch (error) {
    return errorCode(error) === "ENOTFOUND" ? absent() : failed(describeError(error));
  }
}
