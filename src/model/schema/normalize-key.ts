/** Returns the spelling in which keys are compared: `Proxy-Protocol` becomes `proxy_protocol`. */
export function normalizeKey(key: string): string {
  return key.trim().toLowerCase().replaceAll("-", "_");
}
