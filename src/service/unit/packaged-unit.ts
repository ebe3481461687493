// A package's unit is the one that `service` prints for a file without routes. Other files may need a drop-in.
import { isDeepStrictEqual } from "node:util";
import { PACKAGE_BINARY } from "../host/paths.ts";

/** A drop-in adds to these settings, unless it first resets them with an empty value. */
const LIST_KEYS = [
  "ExecStart",
  "ExecReload",
  "AmbientCapabilities",
  "CapabilityBoundingSet",
  "ReadWritePaths",
];
/** `renderUnit` fits these to the file. It writes every other setting the same way each time. */
const FITTED_KEYS = [...LIST_KEYS, "TimeoutStopSec", "ProtectHome", "PrivateTmp"];
/** Matches a command up to the end of its binary, if that is followed by `run` or `reload`. */
const EXEC_BINARY = /^(Exec(?:Start|Reload)=)(?:"(?:[^"\\]|\\.)*"|\/\S+)(?= (?:run|reload) )/;

/** Returns the drop-in that turns `packaged` into `unit`, or undefined if they do not differ. */
export function renderDropIn(unit: string, packaged: string): string | undefined {
  const inherited = settingsOf(packaged);
  const changes = settingsOf(unit).filter((line) => !inherited.includes(line));
  if (changes.length === 0) return undefined;
  return `# Written by \`sni-edge service --install\`. Put your own changes in another drop-in: systemctl edit sni-edge

[Service]
${changes.flatMap((line) => (LIST_KEYS.includes(keyOf(line)) ? [`${keyOf(line)}=`, line] : line)).join("\n")}
`;
}

/**
 * Makes a unit that `service --install` wrote run the package's binary. Returns undefined if the unit runs
 * the source, or has been edited in a way that the drop-in does not cover.
 */
export function withPackageBinary(unit: string, packaged: string): string | undefined {
  const lines = settingsOf(unit);
  if (!isDeepStrictEqual(outlineOf(lines), outlineOf(settingsOf(packaged)))) return undefined;
  if (!lines.every((line) => !line.startsWith("Exec") || EXEC_BINARY.test(line))) return undefined;
  return lines.map((line) => line.replace(EXEC_BINARY, `$1${PACKAGE_BINARY}`)).join("\n");
}

/** Reduces a unit to what every generated one shares. It drops fitted values, and sorts, as the order has changed. */
function outlineOf(lines: string[]): string[] {
  return lines.map((line) => (FITTED_KEYS.includes(keyOf(line)) ? keyOf(line) : line)).sort();
}

function settingsOf(unit: string): string[] {
  return unit
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line !== "" && !line.startsWith("#"));
}

function keyOf(line: string): string {
  return line.replace(/=.*/, "");
}
