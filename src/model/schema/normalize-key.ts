/** The spelling in which keys are compared: `Proxy-Protocol` is `proxy_protocol`. */
export function normalizeKey(key: string): string {
  return key.trim().toLowerCase().replaceAll("-", "_");
}
