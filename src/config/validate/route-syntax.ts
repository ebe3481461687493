import { readBackend } from "../../model/values/backend.ts";
import { readRouteHost } from "../../model/values/host.ts";
import { ValueError } from "../../model/values/value-error.ts";
import { isRecord } from "../../util/is-record.ts";

const SAMPLE_HOST = "app.example.com";
const SAMPLE_BACKEND = "192.168.1.10:443";

/**
 * Returns the fix for a route written as `name: backend`, as other proxies have it. The fix repeats only a valid
 * host and valid backends, so it cannot leak a secret.
 */
export function suggestRouteSyntax(key: string, value: unknown): string {
  // normalizeKey has turned each - into _, which is far less common in a host name.
  const name = key.replaceAll("_", "-");
  const keys = isRecord(value) ? value : {};
  const host = [keys.host, name.includes(".") && name].find((text) => isValid(readRouteHost, text));
  const to = [isRecord(value) ? keys.to : value].flat().filter((text) => isValid(readBackend, text));
  const backends = (to.length > 0 ? to : [SAMPLE_BACKEND]).map(asYaml).join(", ");
  const match = key === "default" ? "default: true" : `host: ${asYaml(host ?? SAMPLE_HOST)}`;
  return `Start each route with a dash, and name its keys: - { ${match}, to: ${to.length > 1 ? `[${backends}]` : backends} }`;
}

function isValid(read: (text: string) => unknown, text: unknown): boolean {
  try {
    return typeof text === "string" && read(text) !== undefined;
  } catch (error) {
    if (error instanceof ValueError) return false;
    throw error;
  }
}

function asYaml(text: unknown): string {
  return /^\w[\w.:/-]*$/.test(String(text)) ? String(text) : JSON.stringify(text);
}
