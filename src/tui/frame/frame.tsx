import { Box, type DOMElement, useBoxMetrics, useWindowSize } from "ink";
import { type ReactNode, useRef } from "react";
import {
  Centered,
  CloseContext,
  ForcedTone,
  Message,
  Opaque,
  Placeholder,
  Stack,
  Tabs,
  Text,
} from "../components/index.ts";
import { useRouter, useUi } from "../hooks/index.ts";
import { LayerContext, useKeys, VIEW_LAYER } from "../keys/use-keys.tsx";
import { RouteDetailView } from "../views/route-detail.tsx";
import { Banners } from "./banners.tsx";
import { Header } from "./header.tsx";
import { Hints } from "./hints.tsx";
import { type OnQuit, useCommands } from "./use-commands.tsx";
import { useNavigation } from "./use-navigation.ts";

const SMALLEST = { columns: 40, rows: 12 };
const MAX_NOTICE_ROWS = 4;

/** What surrounds a view: totals, tabs and banners above, key hints below, dialogs and notices on top. */
export function Frame({ onQuit }: { onQuit: OnQuit }): ReactNode {
  const { columns, rows } = useWindowSize();
  const { status, trouble } = useRouter();
  const { dialogs } = useUi();
  const { tabs, tab, route, openRoute, bindings } = useNavigation();
  const body = useRef<DOMElement>(null);
  const { height } = useBoxMetrics(body);
  // These are the only keys until there is a view, which is what later keys are meant for.
  useKeys([...bindings, ...useCommands(onQuit)], { waits: () => true });

  const isTooSmall = columns < SMALLEST.columns || rows < SMALLEST.rows;
  const size = { width: Math.max(columns, SMALLEST.columns), height: Math.max(height, SMALLEST.rows / 3) };
  const view =
    route === undefined ? (
      <tab.View {...size} openRoute={openRoute} />
    ) : (
      <RouteDetailView {...size} name={route} onRenamed={openRoute} />
    );
  const faded = (is: unknown): "dim" | undefined => (is ? "dim" : undefined);
  // When the terminal narrows, Ink draws once before the views know. Unless that frame is cut off, it wraps.
  return (
    <Stack height={rows} overflowX="hidden">
      {isTooSmall && (
        <Centered>
          <Text>Too small</Text>
          <Text tone="dim">{`Needs ${SMALLEST.columns}x${SMALLEST.rows}`}</Text>
        </Centered>
      )}
      {/* Hidden, not unmounted, so that a form survives. */}
      <Box display={isTooSmall ? "none" : "flex"} height={rows} flexDirection="column">
        <Header />
        <Box height={rows - 2} flexDirection="column">
          <ForcedTone value={faded(dialogs.length)}>
            <Tabs tabs={tabs} current={tab} width={columns} />
            <Banners />
          </ForcedTone>
          <Box ref={body} flexGrow={1} flexBasis={0} flexDirection="column">
            <LayerContext value={VIEW_LAYER}>
              <ForcedTone value={faded(dialogs.length || trouble)}>
                {status ? view : <Placeholder>Connecting…</Placeholder>}
              </ForcedTone>
            </LayerContext>
          </Box>
          <Dialogs />
          <Notice />
        </Box>
        <Hints />
      </Box>
    </Stack>
  );
}

function Dialogs(): ReactNode {
  const { dialogs } = useUi();
  return dialogs.map(({ id, element, close }, place) => (
    <LayerContext key={id} value={VIEW_LAYER + 1 + place}>
      <CloseContext value={close}>
        <ForcedTone value={place < dialogs.length - 1 ? "dim" : undefined}>{element}</ForcedTone>
      </CloseContext>
    </LayerContext>
  ));
}

function Notice(): ReactNode {
  const { notice } = useUi();
  if (!notice) return null;
  return (
    <Opaque position="absolute" bottom={0} width="100%" paddingX={1}>
      <Stack maxHeight={MAX_NOTICE_ROWS}>
        <Message severity={notice.severity}>{notice.text}</Message>
      </Stack>
    </Opaque>
  );
}
