import { ACCESS_PLACEHOLDER, type AccessField } from "../../model/access-fields.ts";
import { printable } from "../../text/printable.ts";
import type { AccessRecord } from "./access-log.ts";

type Field = (record: AccessRecord) => string | number | undefined;

const MINUTE_MS = 60_000;

const FIELDS: Record<AccessField, Field> = {
  time: ({ time }) => new Date(time).toISOString(),
  local_time: ({ time }) => {
    const shifted = new Date(time - new Date(time).getTimezoneOffset() * MINUTE_MS);
    return shifted.toISOString().slice(0, 19).replace("T", " ");
  },
  listener: ({ listener }) => listener,
  client: ({ client }) => client,
  local: ({ local }) => local,
  name: ({ name }) => name,
  alpn: ({ alpn }) => printable(alpn.join(",")) || undefined,
  route: ({ route }) => route,
  backend: ({ backend }) => backend,
  site: ({ site }) => site,
  bytes_up: ({ bytesUp }) => bytesUp,
  bytes_sent: ({ bytesSent }) => bytesSent,
  bytes_down: ({ bytesDown }) => bytesDown,
  seconds: ({ duration }) => (duration / 1000).toFixed(3),
  reason: ({ reason }) => reason,
  detail: ({ detail }) => detail && printable(detail),
};

export function fillAccessTemplate(template: string, record: AccessRecord): string {
  return `${template.replace(ACCESS_PLACEHOLDER, (_, name: AccessField, fallback = "-") => String(FIELDS[name](record) ?? fallback))}\n`;
}
