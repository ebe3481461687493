import type { Diagnosis } from "../../control/messages.ts";
import { count } from "../../text/count.ts";
import { gap, hang, type Line, span } from "../draw/line.ts";
import { mark } from "../draw/marks.ts";
import type { Ui } from "../ui.ts";
import { Pager } from "./pager.ts";

const MARKS = { fault: "bad", warning: "warn", ok: "good" } as const;
const MAX_SHOWN = 500;

export function showDoctor(ui: Ui): void {
  const pager = new Pager(ui, "Doctor", () => [
    [span("Checking the host, the names and the backends…", "dim")],
  ]);
  ui.open(pager);
  ui.background(
    ui.call("doctor").then(
      (found) => pager.replace((width) => describe(found, width)),
      (error: Error) => pager.replace((width) => hang([mark("bad")], error.message, width)),
    ),
  );
}

/** The worst first. */
function describe(found: Diagnosis[], width: number): Line[] {
  const [faults = [], warnings = [], passed = []] = Object.keys(MARKS).map((kind) =>
    found.filter(({ severity }) => severity === kind),
  );
  const summary = `${count(faults.length, "fault")}, ${count(warnings.length, "warning")}, ${passed.length} passed`;
  const lines = [...faults, ...warnings, ...passed].slice(0, MAX_SHOWN).flatMap((it) => {
    const about = [it.route, it.backend].filter(Boolean).join(" → ");
    return [
      ...hang([mark(MARKS[it.severity])], about ? `${about}: ${it.message}` : it.message, width),
      ...(it.fix ? hang([gap(2)], it.fix, width, "dim") : []),
    ];
  });
  const rest = found.length - MAX_SHOWN;
  return [
    [span(summary, "bold")],
    [],
    ...lines,
    ...(rest > 0 ? [[span(`The doctor command lists ${rest} more.`, "dim")]] : []),
  ];
}
