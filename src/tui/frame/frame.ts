// What surrounds a view: totals, tabs and banners above, notices and key hints below.
import type { Status } from "../../control/messages.ts";
import type { Binding } from "../bindings.ts";
import { centered, fill, overlay } from "../draw/layout.ts";
import { gap, hang, type Line, lineWidth, retone, type Size, span } from "../draw/line.ts";
import { mark } from "../draw/marks.ts";
import type { Dialog, Severity, View } from "../ui.ts";
import { drawBanners } from "./banners.ts";
import { type Condition, type Contact, drawHeader, drawTabs, type TabTitle } from "./header.ts";
import { drawHints } from "./hints.ts";

export interface Scene extends Condition {
  tabs: TabTitle[];
  tab: number;
  view: View;
  dialog: Dialog | undefined;
  notice: { severity: Severity; text: string } | undefined;
  bindings: Binding[];
}

const SMALLEST: Size = { width: 40, height: 12 };
/** The totals, the tabs and the hints. */
const FIXED_ROWS = 3;
const MAX_NOTICE_ROWS = 4;

export function bodySize({ width, height }: Size, status: Status | undefined, contact: Contact): Size {
  return { width, height: height - FIXED_ROWS - drawBanners(status, contact, width).length };
}

export function drawFrame(size: Size, scene: Scene): Line[] {
  const { status, contact, dialog, notice } = scene;
  const { width } = size;
  if (width < SMALLEST.width || size.height < SMALLEST.height) {
    const needs = `${SMALLEST.width}x${SMALLEST.height}`;
    return fill(centered([[span("Too small")], [span(`Needs ${needs}`, "dim")]], size), size);
  }
  const body = bodySize(size, status, contact);
  const view = status ? scene.view.draw(body) : centered([[span("Connecting…", "dim")]], body);
  const faded = (lines: Line[]): Line[] => lines.map((line) => retone(line, "dim"));
  let middle = [
    drawTabs(scene.tabs, scene.tab, width),
    ...drawBanners(status, contact, width),
    ...fill(contact === "live" ? view : faded(view), body),
  ];
  if (dialog) {
    const room = { width, height: middle.length };
    const framed = dialog
      .draw(room)
      .map((line) => (lineWidth(line) + 2 > width ? line : [gap(1), ...line, gap(1)]));
    middle = overlay(fill(faded(middle), room), framed, room);
  }
  if (notice) {
    const lines = hang([gap(1), mark(notice.severity)], notice.text, width - 1).slice(0, MAX_NOTICE_ROWS);
    middle.splice(-lines.length, lines.length, ...lines);
  }
  return fill([drawHeader(scene, width), ...middle, drawHints(scene.bindings, width)], size);
}
