// In sni-router's variables, the options of HAProxy's `server` or `bind` line may follow a port.
import { quote } from "../../../model/problem.ts";
import { ValueError } from "../../../model/values/value-error.ts";

/** A name that ends in = takes a value. */
const TLS = `allow-0rtt alpn= ca-file= ciphers= ciphersuites= crl-file= crt= curves= npn= ssl ssl-max-ver= ssl-min-ver= verify=
  force-sslv3 force-tlsv10 force-tlsv11 force-tlsv12 force-tlsv13 no-tls-tickets no-sslv3 no-tlsv10 no-tlsv11 no-tlsv12 no-tlsv13`;
const COMMON = `${TLS} guid= id= maxconn= namespace= proto= tcp-ut= tfo`;
const KNOWN = {
  bind: `${COMMON} accept-proxy backlog= defer-accept interface= mss= name= nice= shards= thread= transparent v4v6 v6only`,
  server: `${COMMON} addr= agent-addr= agent-check agent-inter= agent-port= agent-send= backup check check-alpn= check-proto=
    check-send-proxy check-sni= check-ssl check-via-socks4 cookie= disabled downinter= enabled error-limit= fall= fastinter=
    init-addr= init-state= inter= interface= max-reuse= maxqueue= minconn= no-agent-check no-backup no-check
    no-check-send-proxy no-check-ssl no-send-proxy no-send-proxy-v2 no-ssl no-ssl-reuse no-tfo non-stick observe= on-error=
    on-marked-down= on-marked-up= pool-low-conn= pool-max-conn= pool-purge-delay= port= proxy-v2-options= redir=
    resolve-net= resolve-opts= resolve-prefer= resolvers= rise= send-proxy send-proxy-v2 send-proxy-v2-ssl
    send-proxy-v2-ssl-cn slowstart= sni= socks4= source= ssl-reuse stick tls-tickets usesrc= verifyhost= weight= ws=`,
};

/** Maps each option to its value, if any. */
export type LineOptions = Map<string, string>;

/** Reads the words after a port. `no-` and `enabled` undo an earlier option. Throws a ValueError. */
export function readLineOptions(words: readonly string[], line: "bind" | "server"): LineOptions {
  const known = KNOWN[line].split(/\s+/);
  const options: LineOptions = new Map();
  for (let at = 0; at < words.length; at++) {
    const word = words[at] as string;
    const takesValue = known.includes(`${word}=`);
    if (word.endsWith("=") || !(takesValue || known.includes(word)))
      throw new ValueError(
        `${quote(word)} follows the port, and is no option of HAProxy's ${line} line`,
        "Remove it, or put # before a comment. Give each route a line of its own.",
      );
    const value = takesValue ? words[++at] : "";
    if (value === undefined) throw new ValueError(`${word} has no value`, "Give it one, or remove it.");
    if (word === "enabled") options.delete("disabled");
    else if (word.startsWith("no-")) options.delete(word.slice("no-".length));
    else options.set(word, value);
  }
  return options;
}
