import { Disconnected } from "../../control/client.ts";
import type { Failure, RouteDetail } from "../../control/messages.ts";
import { describeMatch } from "../../routing/match.ts";
import { formatBytes, formatCount, words } from "../../text/figures.ts";
import { UserError } from "../../text/user-error.ts";
import { type Binding, movement } from "../bindings.ts";
import { box, centered, clamp, inside } from "../draw/layout.ts";
import { fit, gap, hang, type Line, type Size, span, wrap } from "../draw/line.ts";
import { type Column, Table } from "../draw/table.ts";
import type { Ui, View } from "../ui.ts";
import { BACKEND_COLUMNS } from "./backends.ts";
import { nameCell, outcomeCell, TIME } from "./cells.ts";
import { drawGraphs } from "./graphs.ts";
import { routeActions } from "./route-actions.ts";
import { routeState, routeTarget } from "./route-cells.ts";

const FAILURES: Column<Failure>[] = [
  TIME,
  { title: "CLIENT", width: 21, shed: 1, kind: "name", cell: ({ client }) => client },
  { title: "NAME", width: 24, shed: 2, kind: "name", cell: ({ name }) => nameCell(name) },
  {
    title: "FAILURE",
    width: 40,
    grow: 1,
    cell: (row) => [...outcomeCell(row), span(row.detail ? `: ${row.detail}` : "")],
  },
];

/** One route: its settings, backends and recent failures, under its last minute. */
export class RouteView implements View {
  private readonly ui: Ui;
  private name: string;
  private detail: RouteDetail | undefined;
  private absence = "";
  private top = 0;
  private lastTop = 0;

  constructor(ui: Ui, name: string) {
    this.ui = ui;
    this.name = name;
  }

  async refresh(renamed?: string): Promise<void> {
    this.name = renamed ?? this.name;
    try {
      this.detail = await this.ui.call("route", { name: this.name });
    } catch (error) {
      if (!(error instanceof UserError) || error instanceof Disconnected) throw error;
      this.detail = undefined;
      this.absence = `The route ${this.name} is gone. Esc goes back.`;
    }
  }

  bindings(): Binding[] {
    const scroll = (rows: number): void => {
      this.top = clamp(this.top + rows, 0, this.lastTop);
    };
    return [
      ...routeActions(this.ui, this.detail?.route),
      ...movement(Math.floor(this.ui.body.height / 2), scroll),
    ];
  }

  draw({ width, height }: Size): Line[] {
    const { detail } = this;
    const graphs =
      detail && height >= 16
        ? drawGraphs(detail.history, { width, height: clamp(Math.round(height / 5), 4, 10) })
        : [];
    const size = { width, height: height - graphs.length };
    const room = inside(size);
    const lines = detail
      ? describe(detail, room.width)
      : centered(wrap(this.absence, room.width, "dim"), room);
    this.lastTop = Math.max(0, lines.length - room.height);
    this.top = Math.min(this.top, this.lastTop);
    const labels = {
      title: [span(this.name, "bold"), ...(detail ? [gap(2), ...routeState(detail.route)] : [])],
      note: detail?.route.line ? [span(`line ${detail.route.line}`, "dim")] : [],
      foot: this.top < this.lastTop ? [span(`↓ ${this.lastTop - this.top} more`, "dim")] : [],
    };
    return [...graphs, ...box(labels, lines.slice(this.top), size)];
  }
}

function describe({ route, balance, backends, failures }: RouteDetail, width: number): Line[] {
  const target = routeTarget(route)
    .map(({ text }) => text)
    .join("");
  const facts = {
    Matches: `${describeMatch(route.match)}${route.alpn.length > 0 ? ` with ${route.alpn.join(" or ")}` : ""} on ${route.listeners.join(", ")}`,
    Action:
      route.action === "forward"
        ? `forward to ${target}${route.to.length > 1 ? `, ${words(balance)}` : ""}`
        : route.action,
    Hits: `${formatCount(route.connections)}, of which ${route.active} open, ${route.failures} failed, ${route.refused} refused`,
    Bytes: `↓ ${formatBytes(route.bytes_down)}  ↑ ${formatBytes(route.bytes_up)}`,
  };
  const table = <Row>(columns: Column<Row>[], rows: Row[]): Line[] => {
    const fitted = new Table(columns, width);
    return rows.length > 0 ? [[], fitted.header(), ...rows.map((row) => fitted.row(row))] : [];
  };
  return [
    ...Object.entries(facts).flatMap(([label, text]) => hang(fit([span(label, "dim")], 9), text, width)),
    ...table(BACKEND_COLUMNS, backends),
    ...(failures.length > 0 ? table(FAILURES, failures) : [[], [span("No recent failures.", "dim")]]),
  ];
}
