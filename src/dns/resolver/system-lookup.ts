import { lookup } from "node:dns/promises";
import pLimit from "p-limit";
import { parseZonedIp } from "../../address/zone.ts";
import { describeError, errorCode } from "../../text/errors.ts";
import { failedAnswer, type HostAnswer, negativeAnswer, positiveAnswer, SHORT_TTL } from "./answer.ts";

/** Each lookup blocks one of the runtime's pool threads. */
const limitLookups = pLimit(4);

/** Asks getaddrinfo, which uses every source that the machine has but gives no TTL. Never rejects. */
export async function systemLookup(name: string): Promise<HostAnswer> {
  try {
    const addresses = await limitLookups(() => lookup(name, { all: true }));
    const ips = addresses.flatMap(({ address }) => parseZonedIp(address) ?? []);
    return ips.length === 0 ? negativeAnswer() : positiveAnswer(ips, SHORT_TTL);
  } catch (error) {
    return errorCode(error) === "ENOTFOUND" ? negativeAnswer() : failedAnswer(describeError(error));
  }
}
