import { Resolver as Channel } from "node:dns/promises";
import { parseIp } from "../address/ip.ts";
import { joinHostPort } from "../address/socket-address.ts";
import type { ResolverSettings } from "../config/model.ts";
import { describeError, errorCode } from "../text/errors.ts";
import { type Answer, absent, type Family, failed, found } from "./answer.ts";

export const NO_REPLY = "the name server did not answer";

const RETRY_MS = 1000;
const TRIES = 2;
const FAILURES = new Map([
  ["ETIMEOUT", NO_REPLY],
  ["ESERVFAIL", "the name server failed (SERVFAIL)"],
  ["EREFUSED", "the name server refused the query"],
  ["ECONNREFUSED", "the name server cannot be reached"],
  ["EBADRESP", "the name server sent a malformed answer"],
  ["ECANCELLED", "the query was cancelled"],
]);

/** Queries through c-ares, which runs on the event loop and handles retries, failover and TCP. */
export class NameServers {
  private readonly addresses: string[];
  private channel?: Channel;

  constructor(servers: ResolverSettings["nameservers"]) {
    this.addresses = servers.map(({ ip, port }) => joinHostPort(ip, port));
  }

  /** Never rejects. */
  async query(name: string, family: Family): Promise<Answer> {
    try {
      this.channel ??= this.open();
      const records = await this.channel[family === 4 ? "resolve4" : "resolve6"](name, { ttl: true });
      const ips = records.flatMap(({ address }) => parseIp(address) ?? []);
      return ips.length === 0 ? absent() : found(ips, 1000 * Math.min(...records.map(({ ttl }) => ttl)));
    } catch (error) {
      const code = errorCode(error) ?? "";
      if (code === "ENOTFOUND" || code === "ENODATA") return absent();
      return failed(FAILURES.get(code) ?? describeError(error));
    }
  }

  close(): void {
    this.channel?.cancel();
  }

  private open(): Channel {
    const channel = new Channel({ timeout: RETRY_MS, tries: TRIES });
    channel.setServers(this.addresses);
    return channel;
  }
}
