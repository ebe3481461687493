import { readServerName } from "../address/name.ts";
import { parseZonedIp } from "../address/zone.ts";
import type { Config, Listener } from "../model/config.ts";
import { printable } from "../text/printable.ts";
import { UserError, WRONG_USAGE } from "../text/user-error.ts";
import type { Question } from "./explain.ts";

/** A question as the user typed it. An empty name stands for a client that sends none. */
export interface TypedQuestion {
  name: string;
  listener?: string;
  alpn?: string[];
  from?: string;
  not_tls?: boolean;
}

/** Throws a UserError that names the part which makes no sense. */
export function readQuestion(config: Config, typed: TypedQuestion): Question {
  // People paste URLs.
  const host = typed.name.trim().replace(/^\w+:\/\/([^/?#]*).*|\/.*/s, "$1");
  const name = readServerName(host, config.namesAsSent);
  if (name === undefined && typed.name !== "") {
    throw new UserError(
      `"${printable(typed.name)}" is not a host name, such as app.example.com`,
      WRONG_USAGE,
    );
  }
  if (name !== undefined && typed.not_tls)
    throw new UserError(
      "a client that does not speak TLS gives no server name. Leave the name empty.",
      WRONG_USAGE,
    );
  const ip = typed.from === undefined ? undefined : parseZonedIp(typed.from);
  if (typed.from !== undefined && ip === undefined) {
    throw new UserError(`"${printable(typed.from)}" is not an IP address`, WRONG_USAGE);
  }
  return {
    name,
    notTls: typed.not_tls,
    listener: findListener(config.listeners, typed.listener),
    alpn: typed.alpn ?? [],
    from: ip === undefined ? undefined : { kind: "ip", ip, port: 0 },
  };
}

/** Without a name, the first tls listener. */
function findListener(listeners: Listener[], name: string | undefined): Listener {
  const found =
    name === undefined
      ? (listeners.find(({ protocol }) => protocol === "tls") ?? listeners[0])
      : listeners.find((listener) => listener.name === name);
  if (found) return found;
  const names = listeners.map((listener) => listener.name).join(", ");
  throw new UserError(`there is no listener "${printable(name ?? "")}". The file has: ${names}`, WRONG_USAGE);
}
