// systemd's journal takes a line's priority from a prefix such as `<3>`. See sd-daemon(3).
import { fstatSync } from "node:fs";
import type { LogLevel } from "../../model/config.ts";
import { ignoreErrors } from "../../util/ignore-errors.ts";

/** Syslog severities (RFC 5424, table 2). A higher number is more verbose. */
export const SEVERITY: Record<LogLevel, number> = { error: 3, warning: 4, info: 6, debug: 7 };

/** These paths are aliases of descriptors. The journal's stream is a socket, so it cannot be opened by path. */
export const STREAM_PATHS = new Map([
  ["/dev/stdout", 1],
  ["/dev/stderr", 2],
  ["/dev/fd/1", 1],
  ["/dev/fd/2", 2],
  ["/proc/self/fd/1", 1],
  ["/proc/self/fd/2", 2],
]);

/** Whether the descriptor is the journal. $JOURNAL_STREAM is inherited, so its device and inode must match. */
export function isJournal(descriptor: number): boolean {
  const stream = process.env.JOURNAL_STREAM;
  if (!stream) return false;
  const stats = ignoreErrors(() => fstatSync(descriptor, { bigint: true }));
  return stats !== undefined && stream === `${stats.dev}:${stats.ino}`;
}

export function withPriority(level: LogLevel, lines: string): string {
  return lines.replace(/[^\n]+/g, `<${SEVERITY[level]}>$&`);
}
