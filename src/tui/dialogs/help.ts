import { type Binding, keyLabel } from "../bindings.ts";
import { beside, fill } from "../draw/layout.ts";
import { fit, hang, type Line, span } from "../draw/line.ts";
import type { Ui } from "../ui.ts";
import { Pager } from "./pager.ts";

const KEYS_WIDTH = 13;
const TWO_COLUMNS = 74;

export function showHelp(ui: Ui, own: Binding[], general: Binding[]): void {
  const content = (width: number): Line[] => {
    const half = width < TWO_COLUMNS ? width : Math.floor(width / 2);
    const sections = [section("This view", own, half - 1), section("Everywhere", general, half - 1)];
    const height = Math.max(...sections.map((lines) => lines.length));
    const keys =
      half === width
        ? sections.flat()
        : beside(sections.map((lines) => fill(lines, { width: half, height })));
    const { version, pid, file, log_file } = ui.status ?? {};
    const facts = Object.entries({ Router: version && `${version}, pid ${pid}`, File: file, Log: log_file });
    return [
      ...keys,
      ...facts.flatMap(([label, text]) => (text ? hang(fit([span(label, "dim")], 8), text, width) : [])),
    ];
  };
  ui.open(new Pager(ui, "Help", content));
}

function section(title: string, bindings: Binding[], width: number): Line[] {
  const rows = bindings.flatMap(({ keys, label = keys.map(keyLabel).join(" "), help }) =>
    hang(fit([span(label, "accent")], KEYS_WIDTH), help, width),
  );
  return [[span(title, "bold")], ...rows, []];
}
