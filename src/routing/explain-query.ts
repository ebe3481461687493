import { readServerName } from "../address/name.ts";
import type { SocketAddress } from "../address/socket-address.ts";
import { parseZonedIp } from "../address/zone.ts";
import type { Config, Listener } from "../model/config.ts";
import { printable } from "../text/printable.ts";
import { EXIT_USAGE, UserError } from "../text/user-error.ts";

/** The imaginary client that `explain` is asked about. */
export interface ExplainQuery {
  /** The name is normalized. Undefined means that the client sends none. */
  name: string | undefined;
  /** The client is silent, or does not speak TLS. */
  notTls?: boolean;
  listener: Listener;
  alpn: string[];
  from?: SocketAddress;
}

/** A query as the user typed it. An empty name means that the client sends none. */
export interface ExplainInput {
  name: string;
  listener?: string;
  alpn?: string[];
  from?: string;
  not_tls?: boolean;
}

/** Validates the input. Throws a UserError that names the invalid part. */
export function parseExplainQuery(config: Config, input: ExplainInput): ExplainQuery {
  // People paste URLs, so any scheme and path are dropped.
  const host = input.name.trim().replace(/^\w+:\/\/([^/?#]*).*|\/.*/s, "$1");
  const name = readServerName(host, config.namesAsSent);
  if (name === undefined && input.name !== "")
    throw usageError(`"${printable(input.name)}" is not a host name, such as app.example.com`);
  if (name !== undefined && input.not_tls)
    throw usageError("a client that does not speak TLS gives no server name. Leave the name empty.");
  const ip = input.from === undefined ? undefined : parseZonedIp(input.from);
  if (input.from !== undefined && ip === undefined)
    throw usageError(`"${printable(input.from)}" is not an IP address`);
  return {
    name,
    notTls: input.not_tls,
    listener: findListener(config.listeners, input.listener),
    alpn: input.alpn ?? [],
    from: ip === undefined ? undefined : { kind: "ip", ip, port: 0 },
  };
}

/** Finds a listener by name. The default is the first tls listener, or else the first of any kind. */
function findListener(listeners: Listener[], name: string | undefined): Listener {
  const found =
    name === undefined
      ? (listeners.find(({ protocol }) => protocol === "tls") ?? listeners[0])
      : listeners.find((listener) => listener.name === name);
  if (found) return found;
  if (listeners.length === 0)
    throw usageError("this file has no listeners. A site's routes are on its router, so run explain there.");
  const names = listeners.map((listener) => listener.name).join(", ");
  throw usageError(`there is no listener "${printable(name ?? "")}". The file has: ${names}`);
}

function usageError(message: string): UserError {
  return new UserError(message, EXIT_USAGE);
}
