import { Box } from "ink";
import type { ReactNode } from "react";
import type { RouteDetail } from "../../control/messages.ts";
import { describeMatch } from "../../routing/describe-match.ts";
import type { FailureSample } from "../../telemetry/traffic/samples.ts";
import { formatBytes, formatCount, humanizeCode } from "../../text/format.ts";
import {
  type Column,
  innerSize,
  KeyValues,
  Panel,
  Paragraph,
  ScrollBox,
  type Size,
  Table,
  Text,
  useScroll,
} from "../components/index.ts";
import { clamp } from "../geometry/clamp.ts";
import { useRequest, useRouter } from "../hooks/index.ts";
import { bindActions, useKeys } from "../keys/index.ts";
import { useBackendColumns } from "./backends.tsx";
import { COLUMN, OutcomeCell } from "./columns.tsx";
import { RouteState, RouteTarget } from "./routes.tsx";
import { TrafficGraphs, useGraphs } from "./traffic-graphs.tsx";
import { useRouteActions } from "./use-edit-actions.tsx";

const FAILURES: Column<FailureSample>[] = [
  COLUMN.time,
  { ...COLUMN.client, width: 21, grow: 0, priority: 1 },
  { ...COLUMN.name, width: 24, grow: 0, priority: 2 },
  {
    title: "FAILURE",
    width: 40,
    grow: 1,
    cell: (failure) => (
      <>
        <OutcomeCell hit={failure} />
        {failure.detail && `: ${failure.detail}`}
      </>
    ),
  },
];

interface Props extends Size {
  name: string;
  onRenamed(name: string): void;
}

export function RouteDetailView({ name, onRenamed, width, height }: Props): ReactNode {
  const { call } = useRouter();
  const { data: detail, error, loading } = useRequest(name, () => call("route", { name }), { live: true });
  const graphs = useGraphs(height, height < 16 ? 0 : clamp(Math.round(height / 5), 4, 10));
  const scroll = useScroll();
  const route = detail?.route;
  const { edit, remove, toggle } = useRouteActions();
  const bindings = bindActions([edit, remove, toggle, graphs.action], { row: route, select: onRenamed });
  useKeys([...bindings, ...scroll.bindings], { mustWait: () => loading });

  const size = { width, height: height - graphs.height };
  const title = (
    <>
      {route ? `${name}  ` : name}
      {route && <RouteState route={route} />}
    </>
  );
  return (
    <>
      <TrafficGraphs span={graphs.span} route={name} width={width} height={graphs.height} />
      <Panel title={title} note={route?.line ? `line ${route.line}` : ""} footer={scroll.footer} {...size}>
        <ScrollBox scroll={scroll}>
          {detail && <Description detail={detail} width={innerSize(size).width} />}
          {error && <Paragraph tone="dim">The route {name} is gone. Esc goes back.</Paragraph>}
        </ScrollBox>
      </Panel>
    </>
  );
}

function Description({ detail, width }: { detail: RouteDetail; width: number }): ReactNode {
  const backendColumns = useBackendColumns();
  const { route, balance, backends, failures } = detail;
  const { match, alpn, listeners, action, to, connections, active, refused, blocked = 0 } = route;
  const summary = {
    Matches: `${describeMatch(match)}${alpn.length > 0 ? ` with ${alpn.join(" or ")}` : ""} on ${listeners.join(", ")}`,
    Action:
      action === "forward" ? (
        <>
          forward to <RouteTarget route={route} />
          {Math.max(to.length, backends.length) > 1 && `, ${humanizeCode(balance)}`}
        </>
      ) : (
        action
      ),
    Hits: `${formatCount(connections)}, of which ${active} open, ${route.failures} failed, ${refused - blocked} refused, ${blocked} blocked`,
    Bytes: `↓ ${formatBytes(route.bytes_down)}  ↑ ${formatBytes(route.bytes_up)}`,
  };
  return (
    <Box flexDirection="column" rowGap={1}>
      <Box flexDirection="column">
        <KeyValues items={Object.entries(summary)} indent={9} />
      </Box>
      {backends.length > 0 && <Table columns={backendColumns} rows={backends} width={width} />}
      {failures.length > 0 ? (
        <Table columns={FAILURES} rows={failures} width={width} />
      ) : (
        <Text tone="dim">No recent failures.</Text>
      )}
    </Box>
  );
}
