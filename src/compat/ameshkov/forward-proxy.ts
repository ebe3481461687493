import { readVia } from "../../model/values/url.ts";
import { ValueError } from "../../model/values/value-error.ts";
import { catchValueError, type ImportReport } from "../import-report.ts";

const ORIGIN = { label: "--forward-proxy" };
const URL_PARTS = /^((?:socks5h?|https?):\/\/(?:[^/?#]*@)?)(\[[^\]]*\]|[^/?#]*?)(?::(\d*))?(?:[/?#]|$)/i;

/** Converts the proxy's URL to a route's `via`. Reports why and returns undefined if it is unusable. */
export function readForwardProxy(text: string, report: ImportReport): string | undefined {
  const [, prefix, host, port] = URL_PARTS.exec(text) ?? [];
  // A slash in a password makes the URL invalid for Go, but our `via` accepts it as written.
  const isUrl = prefix !== undefined && !/^\w+:\/\/[^@]*[/?#].*@/s.test(text);
  const via = isUrl ? `${prefix}${host || "127.0.0.1"}${port ? `:${port}` : ""}` : text;
  const error = catchValueError(() => readVia(via));
  if (!(error instanceof ValueError)) return via;
  if (!isUrl || /[\s%:]/.test(host ?? "")) return report.error(ORIGIN, error.message, error.fix);
  // The tool starts with any well-formed URL, even one that it can never reach.
  return report.warn(ORIGIN, `${error.message}, so the names that it is for are refused`, error.fix);
}
