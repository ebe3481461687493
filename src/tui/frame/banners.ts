import type { Status } from "../../control/messages.ts";
import { describeWaiting } from "../../control/waiting.ts";
import { cut, gap, hang, type Line, span } from "../draw/line.ts";
import { mark } from "../draw/marks.ts";
import type { Contact } from "./header.ts";

const MAX_READ_ONLY_ROWS = 4;

/** Conditions that last, and that every view should show. */
export function drawBanners(status: Status | undefined, contact: Contact, width: number): Line[] {
  if (contact === "away") return [[gap(1), mark("bad"), span("The router is away. Reconnecting…", "bad")]];
  const lines: Line[] = [];
  const [error] = status?.reload_errors ?? [];
  if (status && error !== undefined) {
    const lead = [gap(1), mark("bad"), span("Reload failed, the old routes serve ", "bad")];
    lines.push(
      cut(
        [...lead, span("(! shows why) ", "bold"), span(error.replace(`${status.file}:`, "line "))],
        width - 1,
      ),
    );
  }
  const [waiting, ...others] = status?.waiting ?? [];
  if (waiting) {
    const more = others.length > 0 ? [span(`(1 of ${others.length + 1}) `, "bold")] : [];
    const severity = waiting.error === null ? "warn" : "bad";
    lines.push(cut([gap(1), mark(severity), ...more, span(describeWaiting(waiting))], width - 1));
  }
  if (status?.read_only) {
    lines.push(...hang([gap(1), mark("warn")], status.read_only, width - 1).slice(0, MAX_READ_ONLY_ROWS));
  }
  return lines;
}
