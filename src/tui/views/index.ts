import type { Status } from "../../control/messages.ts";
import type { TabTitle } from "../frame/header.ts";
import type { Ui, View } from "../ui.ts";
import { backendsView } from "./backends.ts";
import { connectionsView } from "./connections.ts";
import { dnsView } from "./dns.ts";
import { eventsView } from "./events.ts";
import { listenersView } from "./listeners.ts";
import { Overview } from "./overview.ts";
import { routesView } from "./routes.ts";
import { unmatchedView } from "./unmatched.ts";

interface Tab extends TabTitle {
  create(ui: Ui): View;
  /** Only for the last, so that the others keep their digits. */
  applies?(status: Status | undefined): boolean;
}

export const VIEWS: Tab[] = [
  { title: "Overview", create: (ui) => new Overview(ui) },
  { title: "Routes", create: routesView },
  { title: "Backends", create: backendsView },
  { title: "Connections", short: "Conns", create: connectionsView },
  { title: "Unmatched", create: unmatchedView },
  { title: "Events", create: eventsView },
  { title: "Listeners", create: listenersView },
  { title: "DNS", create: dnsView, applies: (status) => Boolean(status?.dns) },
];
