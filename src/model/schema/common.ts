// Value types and keys that several sections use.
import { readRanges } from "../values/address.ts";
import { findIpv6Mistake } from "../values/ipv6-mistake.ts";
import { readLogDestination } from "../values/log.ts";
import { readBandwidth } from "../values/rate.ts";
import { parseBoolean } from "./scalars.ts";
import type { KeyTable } from "./section.ts";
import { convert, list, scalar, type ValueType } from "./value-type.ts";

export const TEXT_OR_NUMBER = { type: ["string", "integer"] };

export const ranges = convert(list(scalar(readRanges)), (groups) => groups.flat());
export const bandwidth = scalar(readBandwidth, TEXT_OR_NUMBER);
export const accessLog = scalar((text) => parseBoolean(text) ?? readLogDestination(text), {
  type: ["string", "boolean"],
});

export const ACCESS_KEYS = {
  allow: {
    type: ranges,
    hasBuilder: true,
    ifUnset: "everyone",
    help: "Only these clients, such as 10.0.0.0/8.",
  },
  deny: {
    type: ranges,
    hasBuilder: true,
    ifUnset: "no one",
    help: "Not these clients, such as 192.0.2.0/24.",
  },
} satisfies KeyTable;

/** Adds warnings for an IPv6 address that is valid, but probably not what was meant. */
export function withIpv6Warnings<T>(type: ValueType<T>, { takesPort = true } = {}): ValueType<T> {
  return {
    ...type,
    read(input, path, report) {
      const mistake = typeof input === "string" && findIpv6Mistake(input, takesPort);
      if (mistake) report(path, input, { severity: "warning", ...mistake });
      return type.read(input, path, report);
    },
  };
}
