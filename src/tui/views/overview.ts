import type { Hit, RouteRow, RouteSort } from "../../control/messages.ts";
import type { Binding, Focus } from "../bindings.ts";
import { beside, box, centered, clamp, inside } from "../draw/layout.ts";
import { type Line, type Size, span } from "../draw/line.ts";
import { type Column, Table } from "../draw/table.ts";
import type { Ui, View } from "../ui.ts";
import { nameCell, outcomeCell, TIME, TRAFFIC } from "./cells.ts";
import { drawGraphs, NO_HISTORY } from "./graphs.ts";
import { ListView } from "./list-view.ts";
import { ROUTE } from "./route-cells.ts";
import { routeList } from "./routes.ts";
import { drawWelcome } from "./welcome.ts";

/** From this width, the feed stands beside the routes. */
const WIDE = 150;

const FEED: Column<Hit>[] = [
  TIME,
  { title: "NAME", width: 18, grow: 2, max: 40, kind: "name", cell: ({ name }) => nameCell(name) },
  {
    title: "CLIENT",
    width: 15,
    grow: 1,
    max: 24,
    kind: "name",
    shed: 1,
    cell: ({ client }) => [span(client, "dim")],
  },
  { title: "OUTCOME", width: 19, grow: 1, cell: outcomeCell },
];

/** The first screen: graphs, the busiest routes, and names as they arrive. */
export class Overview implements View {
  private readonly ui: Ui;
  private readonly routes: ListView<RouteRow, RouteSort>;
  private history = NO_HISTORY;
  private hits: Hit[] = [];

  constructor(ui: Ui) {
    this.ui = ui;
    this.routes = new ListView<RouteRow, RouteSort>(ui, {
      ...routeList(ui),
      follows: true,
      orders: [["rate", "descending"]],
      columns: [
        ROUTE.name,
        ROUTE.state,
        { ...TRAFFIC.hits, shed: 2 },
        { ...TRAFFIC.open, shed: 3 },
        TRAFFIC.rate,
        { ...ROUTE.spark, grow: 2, shed: 1 },
      ],
    });
  }

  get prompt(): Focus | undefined {
    return this.routes.prompt;
  }

  bindings(): Binding[] {
    return this.routes.bindings();
  }

  async refresh(select?: string): Promise<void> {
    const { width, height } = this.ui.body;
    [this.history, this.hits] = await Promise.all([
      this.ui.call("history", { seconds: Math.ceil(width / 3) }),
      this.ui.call("hits", { limit: Math.max(1, height) }),
      this.routes.refresh(select),
    ]);
  }

  draw(size: Size): Line[] {
    const { status } = this.ui;
    if (status?.routes === 0) return drawWelcome(status, this.ui.readOnly === undefined, this.hits, size);
    const { width } = size;
    const graphs =
      size.height < 12
        ? []
        : drawGraphs(this.history, { width, height: clamp(Math.round(size.height / 4), 3, 12) });
    const height = size.height - graphs.length;
    if (width >= WIDE) {
      const left = width - Math.floor(width / 2);
      return [
        ...graphs,
        ...beside([
          this.routes.draw({ width: left, height }),
          this.drawFeed({ width: width - left, height }),
        ]),
      ];
    }
    const upper = clamp((status?.routes ?? 0) + 3, 4, Math.ceil(height * 0.6));
    return [
      ...graphs,
      ...this.routes.draw({ width, height: upper }),
      ...this.drawFeed({ width, height: height - upper }),
    ];
  }

  private drawFeed(size: Size): Line[] {
    const room = inside(size);
    const table = new Table(FEED, room.width);
    const rows = this.hits.slice(0, room.height).map((hit) => table.row(hit));
    const content =
      rows.length > 0 ? rows : centered([[span("Names appear here as clients connect.", "dim")]], room);
    return box({ title: [span("Live", "bold")] }, content, size);
  }
}
