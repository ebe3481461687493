// The root of the schema. Rules that involve several keys are in config/build.
import { MAX_WORKERS } from "../constants.ts";
import { quote } from "../problem.ts";
import { ValueError } from "../values/value-error.ts";
import { ranges } from "./common.ts";
import { type ListenerKeys, listenerSchema } from "./listener.ts";
import { routeSchema } from "./route.ts";
import { flag, integer, matching } from "./scalars.ts";
import { type KeyTable, section } from "./section.ts";
import {
  dnsSchema,
  limitsSchema,
  logSchema,
  resolverSchema,
  statsSchema,
  timeoutsSchema,
} from "./sections.ts";
import { arrayOf, convert, either, mapOf, orNull, scalar, type ValueOf } from "./value-type.ts";

const VERSION = 1;

const account = matching(/^[\w.@$-]{1,256}$/, "a user or group", "Give its name or its number.");
const shortListener = convert(listenerSchema.keys.listen.type, (listen): ListenerKeys => ({ listen }));

const FILE_KEYS = {
  version: {
    type: scalar(readVersion, { const: VERSION }),
    custom: true,
    help: "The version of this format.",
  },
  workers: { type: integer(1, MAX_WORKERS), ifUnset: "automatic", help: "Threads that carry traffic." },
  user: { type: account, help: "The user to run as once the ports are bound." },
  group: { type: account, help: "The group to run as once the ports are bound." },
  listeners: {
    type: mapOf(either(shortListener, listenerSchema)),
    custom: true,
    ifUnset: "one tls listener, named https, on port 443",
    help: "Where clients connect, by name.",
  },
  routes: { type: arrayOf(orNull(routeSchema)), custom: true, help: "Where clients are sent." },
  /** The ranges are also copied into each listener's `access`. */
  deny: { type: ranges, help: "The clients that every listener refuses." },
  timeouts: { type: timeoutsSchema, custom: true, help: "How long the router waits." },
  log: { type: logSchema, custom: true, help: "What is logged, and where." },
  resolver: { type: resolverSchema, custom: true, help: "How the names of backends are looked up." },
  limits: { type: limitsSchema, custom: true, help: "Limits on connections and bandwidth." },
  names_as_sent: {
    type: flag,
    default: false,
    help: "Routes see a name with the capitals, final dot and port that the client sent, and patterns heed case.",
  },
  batching: { type: flag, default: true, help: "Long streams and QUIC datagrams are read in batches." },
  stats: { type: statsSchema, custom: true, ifUnset: "off", help: "The statistics page." },
  dns: { type: dnsSchema, custom: true, ifUnset: "off", help: "A DNS server that points names here." },
} satisfies KeyTable;

/** Its valid parts survive an error elsewhere, so that one run can report every problem. */
export const fileSchema = section(FILE_KEYS, { keepValidKeys: true });

export type FileKeys = ValueOf<typeof fileSchema>;

function readVersion(text: string): number {
  if (Number(text) === VERSION) return VERSION;
  throw new ValueError(
    `version ${quote(text)} is not one that this sni-edge reads`,
    `Upgrade sni-edge, or write version: ${VERSION}.`,
  );
}
