// Gives one HTTP/1 request head a true X-Forwarded-For. Whatever a backend might frame otherwise
// than the router does is refused (RFC 9112, section 6), since a forged request could hide in it.
import { type Malformed, malformed } from "./bytes.ts";

const REQUEST_LINE = /^[A-Z_-]+ [!-~\x80-\xff]+ HTTP\/1\.([01])$/;
const FIELD = /^([\w!#$%&'*+.^`|~-]+):([\t -~\x80-\xff]*)$/;
/** CGI gives these the same name. */
const FORWARDED_FOR = /^x[-_.]forwarded[-_.]for$/i;

export interface ForwardedHead {
  status: "complete";
  /** In Latin-1, as it came. */
  text: string;
  body: number | "chunked";
  upgrade: boolean;
}

export interface Forwarding {
  client: string;
  /** Keeps the addresses that the request came with, before the client's. */
  append: boolean;
}

export function forwardHead(
  head: string,
  { client, append }: Forwarding,
  mayUpgrade: boolean,
): ForwardedHead | Malformed {
  const [requestLine = "", ...lines] = head.split(/\r?\n/).slice(0, -2);
  const minor = REQUEST_LINE.exec(requestLine)?.[1];
  if (minor === undefined) return malformed("this is not an HTTP/1 request");
  const kept = [requestLine];
  const addresses: string[] = [];
  let body: ForwardedHead["body"] | undefined;
  let upgrade = false;

  for (const line of lines) {
    const [, written, spaced] = FIELD.exec(line) ?? [];
    if (written === undefined || spaced === undefined) return malformed("a field of the request is invalid");
    const name = written.toLowerCase();
    const value = spaced.trim();
    if (FORWARDED_FOR.test(name)) {
      if (append && value !== "") addresses.push(value);
      continue;
    }
    if (name === "upgrade") {
      // HTTP/2 would carry requests that the router cannot see.
      if (!mayUpgrade || /h2|http\/2/i.test(value)) continue;
      upgrade = true;
    } else if (name === "connection") {
      // A field that is named here is dropped by the next hop.
      if (value.split(",").some((token) => FORWARDED_FOR.test(token.trim())))
        return malformed("Connection names X-Forwarded-For");
    } else if (/^(?:content.length|transfer.encoding)$/.test(name)) {
      if (body !== undefined) return malformed("the request gives its length twice");
      if (name === "content-length" && /^ *\d{1,15} *$/.test(spaced)) body = Number(value);
      else if (name === "transfer-encoding" && /^ *chunked *$/i.test(spaced) && minor === "1")
        body = "chunked";
      else return malformed("the length of the request is unclear");
    }
    kept.push(line);
  }
  kept.push(`X-Forwarded-For: ${[...addresses, client].join(", ")}`);
  return { status: "complete", text: `${kept.join("\r\n")}\r\n\r\n`, body: body ?? 0, upgrade };
}
