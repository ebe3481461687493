// A port variable, which becomes the `bind *:PORT` line of HAProxy's. So it may hold ranges, more addresses and options.
import { isIpv6 } from "../../address/ip.ts";
import { formatAddress, type IpAddress } from "../../address/socket-address.ts";
import { MAX_RANGE_PORTS, readIp } from "../../model/values/address.ts";
import { ValueError } from "../../model/values/value-error.ts";
import { type Draft, EVERY_ADDRESS, type Keys, type Origin } from "../draft.ts";
import { readOptions, takeOption } from "./haproxy/options.ts";
import { FAMILY_PREFIX, readLoosePort } from "./haproxy/server-line.ts";
import type { Setting, Variables } from "./variables.ts";

const ANY = "0.0.0.0";
/** Without them, other clients would be let in, or TLS would not be ended. */
const UNSUPPORTED = ["ssl", "interface", "namespace", "proto"];

interface Bind {
  addresses: IpAddress[];
  acceptsProxy: boolean;
  isIpv6Only: boolean;
}

/** Hands out the ports. HAProxy lets several lines share one, and sends each client to any. Here the first keeps it. */
export class Binds {
  private readonly variables: Variables;
  private readonly draft: Draft;
  private readonly taken = new Map<number, string[]>();

  constructor(variables: Variables, draft: Draft) {
    this.variables = variables;
    this.draft = draft;
  }

  /** Adds a listener with these keys for each address, and returns their names. */
  addListeners(setting: Setting, stem: string, keys: Keys): string[] {
    const { listeners } = this.draft;
    const { addresses, acceptsProxy, isIpv6Only } = this.take(setting);
    return (keys.protocol === "tcp" ? joinRanges(addresses) : addresses).map((address) => {
      const { ip, port } = address;
      let name = keys.protocol === "tcp" || stem in listeners ? `${stem}-${port}` : stem;
      for (let n = 2; name in listeners; n++) name = `${stem}-${port}-${n}`;
      const sharesPort = this.taken.get(port)?.some((other) => !isIpv6(other));
      const own = {
        ipv6_only: (ip === "::" && (isIpv6Only || sharesPort)) || undefined,
        accept_proxy: acceptsProxy ? [...EVERY_ADDRESS] : undefined,
      };
      this.draft.addListener(name, { listen: formatAddress(address), ...keys, ...own }, setting.origin);
      return name;
    });
  }

  /** Leaves out the addresses that an earlier setting has. Each that is left has one port. */
  take({ text, origin }: Setting): Bind {
    const { draft, variables, taken } = this;
    const bind = draft.attempt(origin, () => readBind(variables.words(`*:${text.trim()}`), origin, draft));
    if (!bind) return { addresses: [], acceptsProxy: false, isIpv6Only: false };
    let clash: IpAddress | undefined;
    const addresses = bind.addresses.filter((address) => {
      const { ip, port } = address;
      const others = taken.get(port) ?? [];
      const isFree = !others.some((other) => covers(other, ip) || covers(ip, other));
      if (isFree) taken.set(port, [...others, ip]);
      else clash ??= address;
      return isFree;
    });
    if (clash)
      draft.warn(
        origin,
        `${formatAddress(clash)} is already in use, and its first use keeps it`,
        "Give each its own port.",
      );
    return { ...bind, addresses };
  }
}

function covers(ip: string, other: string): boolean {
  return ip === other || ip === (isIpv6(other) ? "::" : ANY);
}

function readBind([list = "", ...words]: readonly string[], origin: Origin, draft: Draft): Bind {
  const addresses = list.split(",").filter(Boolean).flatMap(readAddresses);
  const options = readOptions(words, "bind");
  const unsupported = UNSUPPORTED.find((name) => options.has(name));
  if (unsupported) throw new ValueError(`the option ${unsupported} is not supported`, "Remove it.");
  const acceptsProxy = takeOption(options, "accept-proxy") !== undefined;
  const isIpv6Only = takeOption(options, "v6only") !== undefined;
  options.delete("v4v6");
  if (options.size > 0)
    draft.mistake(origin, `these options have no effect here: ${[...options.keys()].join(", ")}`);
  return { addresses, acceptsProxy, isIpv6Only };
}

function readAddresses(text: string): IpAddress[] {
  const [, host, ports = ""] = /^(.*):(.*)$/s.exec(text.replace(FAMILY_PREFIX, "")) ?? [];
  if (host === undefined) throw new ValueError("a port after a comma needs an address", "Write 443,*:8443.");
  const any = /^(?:ipv|tcp)6@/.test(text) ? "::" : ANY;
  const ip = host === "" || host === "*" ? any : readIp(host);
  const [, from = ports, to = from] = /^(\d+)-(.+)$/s.exec(ports) ?? [];
  const [first, last] = [readLoosePort(from), readLoosePort(to)];
  if (last < first)
    throw new ValueError(`the range ${first}-${last} runs backwards`, `Write ${last}-${first}.`);
  return Array.from({ length: last - first + 1 }, (_, index) => ({ kind: "ip", ip, port: first + index }));
}

function joinRanges(addresses: readonly IpAddress[]): IpAddress[] {
  const ranges: IpAddress[] = [];
  for (const address of addresses) {
    const range = ranges.at(-1);
    const { ip, port } = address;
    const continues = range?.ip === ip && port === (range.lastPort ?? range.port) + 1;
    if (continues && port - range.port < MAX_RANGE_PORTS) range.lastPort = port;
    else ranges.push({ ...address });
  }
  return ranges;
}
