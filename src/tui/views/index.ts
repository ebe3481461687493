import type { ComponentType } from "react";
import type { Status } from "../../control/messages.ts";
import type { Tab } from "../components/index.ts";
import { BackendsView } from "./backends.tsx";
import { ClientsView } from "./clients.tsx";
import { ConnectionsView } from "./connections.tsx";
import { DnsView } from "./dns.tsx";
import { EventsView } from "./events.tsx";
import { ListenersView } from "./listeners.tsx";
import { Overview } from "./overview.tsx";
import type { ViewProps } from "./routes.tsx";
import { RoutesView } from "./routes.tsx";
import { SitesView } from "./sites.tsx";
import { UnmatchedView } from "./unmatched.tsx";

export interface ViewTab extends Tab {
  View: ComponentType<ViewProps>;
  isAvailable?(status: Status | undefined): boolean;
}

export const VIEWS: ViewTab[] = [
  { digit: "1", title: "Overview", shortest: "Main", View: Overview },
  { digit: "2", title: "Routes", View: RoutesView },
  { digit: "3", title: "Backends", View: BackendsView },
  { digit: "4", title: "Connections", short: "Conns", View: ConnectionsView },
  { digit: "5", title: "Unmatched", View: UnmatchedView },
  { digit: "6", title: "Events", View: EventsView },
  { digit: "7", title: "Listeners", short: "Listen", View: ListenersView },
  { digit: "8", title: "DNS", View: DnsView, isAvailable: (status) => Boolean(status?.dns) },
  { digit: "9", title: "Clients", View: ClientsView },
  { digit: "0", title: "Sites", View: SitesView },
];
