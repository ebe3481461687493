// Made-up settings of a machine's resolver, and the names to look up under them.
import * as fc from "fast-check";

export const NAMES = [
  ...["nas", "db", "web", "NAS", "my_app", "nas.", "db."],
  ...["nas.lan", "db.lan", "web.default", "printer.local", "nas.lan.", "web.corp.test."],
  ...["web.corp.test", "db.default.svc", "web.default.svc.cluster.local", "a.b.c.d.e.lan"],
];

/** Each is another server with other answers, but for the first few, which are one. */
const NAMESERVERS = [
  ...["127.0.0.53", "127.53", "0x7f.0.0.0x35", "0177.0.0.065", "2130706485", "::ffff:127.0.0.53"],
  ...["127.0.0.1", "0.0.0.0", "::1", "FD00:0:0::53", "fe80::53%wire", "fe80::53%NUMBER", "::1%lo"],
  // Nothing listens at these, or they are no address to libc.
  ...["127.0.0.99", "fd00:7::99", "junk", "127.0.0.53:53", "[::1]:53", "127.0.0.53#note", "127.0.0.256"],
];
const DOMAINS = [
  ...["lan", "corp.test", "CORP.test.", ".lan", ".", "test", "broken.test", "closed.test"],
  ...["default.svc.cluster.local", "svc.cluster.local", "cluster.local"],
];
const OPTIONS = [
  ...["ndots:0", "ndots:1", "ndots:2", "ndots:5", "ndots:99", "no-tld-query", "use-vc", "no-aaaa"],
  ...["edns0", "trust-ad", "single-request", "attempts:1", "timeout:9"],
];

const words = (choices: string[], most: number) =>
  fc.array(fc.constantFrom(...choices), { minLength: 1, maxLength: most });

const line = (keyword: string, values: fc.Arbitrary<string[]>) =>
  fc
    .tuple(
      fc.constantFrom("", "", "", "", "", "", "", "#", ";", " "),
      fc.constantFrom(" ", "\t", "  "),
      values,
    )
    .map(([start, space, list]) => start + [keyword, ...list].join(space));

const text = (...lines: fc.Arbitrary<string>[]) =>
  fc.array(fc.oneof(...lines), { maxLength: 7 }).map((list) => `${list.join("\n")}\n`);

const nameserver = line("nameserver", words(NAMESERVERS, 2));
const hostsLine = fc
  .tuple(fc.constantFrom("127.8.0.1", "127.8.0.2", "fd00:7::8", "junk"), words([...NAMES, "#", "other"], 2))
  .map(([ip, names]) => `${ip}\t${names.join(" ")}`);

const machine = fc.record({
  resolvConf: text(
    nameserver,
    nameserver,
    line("search", words(DOMAINS, 4)),
    line("search", words(DOMAINS, 8)),
    line("domain", words(DOMAINS, 2)),
    line("options", words(OPTIONS, 3)),
  ),
  hosts: text(hostsLine),
  nsswitch: fc.constantFrom(
    "files dns",
    "files dns",
    "files dns",
    "dns files",
    "files",
    "dns",
    "files nosuch dns",
  ),
  hostname: fc.constantFrom("edge", "edge.corp.test"),
});

const POD = `nameserver 127.0.0.53
search default.svc.cluster.local svc.cluster.local cluster.local
options ndots:5
`;

export async function makeMachines(count: number) {
  const pod = { resolvConf: POD, hosts: "", nsswitch: "files dns", hostname: "pod" };
  return [pod, ...(await fc.sample(machine, { seed: 1, numRuns: count - 1, unbiased: true }))];
}
