import { lookup } from "node:dns/promises";
import { parseIp } from "../address/ip.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { type Answer, absent, type Family, failed, found } from "./answer.ts";

/** getaddrinfo tells no TTL. */
const ASSUMED_TTL = 10_000;

/** Asks getaddrinfo, which knows mDNS but holds a pool thread while it waits. Never rejects. */
export async function systemLookup(name: string, family: Family): Promise<Answer> {
  try {
    const addresses = await lookup(name, { family, all: true });
    const ips = addresses.flatMap(({ address }) => parseIp(address) ?? []);
    return ips.length === 0 ? absent() : found(ips, ASSUMED_TTL);
  } catch (error) {
    return errorCode(error) === "ENOTFOUND" ? absent() : failed(describeError(error));
  }
}
