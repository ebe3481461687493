// The value of --forward-proxy, which the original reads as any URL.
import { readVia } from "../../model/values/url.ts";
import { ValueError } from "../../model/values/value-error.ts";
import type { Draft } from "../draft.ts";

const ORIGIN = { label: "--forward-proxy" };
const URL_PARTS = /^((?:socks5h?|https?):\/\/(?:[^/?#]*@)?)(\[[^\]]*\]|[^/?#]*?)(?::(\d*))?(?:[/?#]|$)/i;

/** The proxy as a route's `via` writes it. Undefined if it can never be reached, or after an error. */
export function readProxy(text: string, draft: Draft): string | undefined {
  const [, start, host, port] = URL_PARTS.exec(text) ?? [];
  // A password may hold a slash here, though not in the original.
  const isUrl = start !== undefined && !/^\w+:\/\/[^@]*[/?#].*@/s.test(text);
  const via = isUrl ? `${start}${host || "127.0.0.1"}${port ? `:${port}` : ""}` : text;
  try {
    readVia(via);
    return via;
  } catch (error) {
    if (!(error instanceof ValueError)) throw error;
    if (!isUrl || /[\s%:]/.test(host ?? "")) return draft.error(ORIGIN, error.message, error.fix);
    return draft.warn(ORIGIN, `${error.message}, so the names that it is for are refused`, error.fix);
  }
}
