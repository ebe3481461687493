import { Box, type DOMElement, useBoxMetrics, useWindowSize } from "ink";
import { memo, type ReactNode, useRef } from "react";
import {
  Centered,
  CloseDialogContext,
  ForcedTone,
  LineItem,
  OneLine,
  Opaque,
  Placeholder,
  Stack,
  StatusMessage,
  Tabs,
  Text,
} from "../components/index.ts";
import { type OpenDialog, useRouter, useUi } from "../hooks/index.ts";
import { LayerContext, useHints, useKeys, VIEW_LAYER } from "../keys/index.ts";
import { RouteDetailView } from "../views/route-detail.tsx";
import { Banners } from "./banners.tsx";
import { Header } from "./header.tsx";
import { type OnQuit, useGlobalKeys } from "./use-global-keys.tsx";
import { useNavigation } from "./use-navigation.ts";

const MIN_SIZE = { columns: 40, rows: 12 };
const MAX_NOTICE_ROWS = 4;
/** These hints stay however narrow the screen is. */
const PINNED_HINTS = ["?", "q", "Esc"];

export function Frame({ onQuit }: { onQuit: OnQuit }): ReactNode {
  const { columns, rows } = useWindowSize();
  const { status, outage } = useRouter();
  const { dialogs } = useUi();
  const { tabs, tab, route, openRoute, bindings } = useNavigation();
  const body = useRef<DOMElement>(null);
  const { height } = useBoxMetrics(body);
  // The frame is the top layer only until the first view appears, so keys wait for that view.
  useKeys([...bindings, ...useGlobalKeys(onQuit)], { mustWait: () => true });

  const isTooSmall = columns < MIN_SIZE.columns || rows < MIN_SIZE.rows;
  const size = { width: Math.max(columns, MIN_SIZE.columns), height: Math.max(height, MIN_SIZE.rows / 3) };
  const view =
    route === undefined ? (
      <tab.View {...size} openRoute={openRoute} />
    ) : (
      <RouteDetailView {...size} name={route} onRenamed={openRoute} />
    );
  const dialogTone = dialogs.length > 0 ? "dim" : undefined;
  const topDialog = dialogs.at(-1);
  const alone = topDialog?.alone ? topDialog : undefined;
  // After the terminal narrows, Ink draws once at the old width. That frame would wrap if it were not clipped.
  return (
    <Stack height={alone ? undefined : rows} overflowX="hidden">
      {alone && (
        <>
          <DialogLayer dialog={alone} />
          <Hints />
        </>
      )}
      {isTooSmall && !alone && (
        <Centered>
          <Text>Too small</Text>
          <Text tone="dim">{`Needs ${MIN_SIZE.columns}x${MIN_SIZE.rows}`}</Text>
        </Centered>
      )}
      {/* This stays mounted while hidden, so that an open form survives. */}
      <Box display={isTooSmall || alone ? "none" : "flex"} height={rows} flexDirection="column">
        <Header />
        <Box height={rows - 2} flexDirection="column">
          <ForcedTone value={dialogTone}>
            <Tabs tabs={tabs} current={tab} width={columns} />
            <Banners />
          </ForcedTone>
          <Box ref={body} flexGrow={1} flexBasis={0} flexDirection="column">
            <LayerContext value={VIEW_LAYER}>
              <ForcedTone value={outage ? "dim" : dialogTone}>
                {status ? view : <Placeholder>Connecting…</Placeholder>}
              </ForcedTone>
            </LayerContext>
          </Box>
          {dialogs.map((dialog) => !dialog.alone && <DialogLayer key={dialog.id} dialog={dialog} />)}
          <Notice />
        </Box>
        <Hints />
      </Box>
    </Stack>
  );
}

function DialogLayer({ dialog }: { dialog: OpenDialog }): ReactNode {
  const { dialogs } = useUi();
  const index = dialogs.indexOf(dialog);
  return (
    <LayerContext value={VIEW_LAYER + 1 + index}>
      <CloseDialogContext value={dialog.close}>
        <ForcedTone value={index < dialogs.length - 1 ? "dim" : undefined}>{dialog.element}</ForcedTone>
      </CloseDialogContext>
    </LayerContext>
  );
}

function Notice(): ReactNode {
  const { notice } = useUi();
  if (!notice) return null;
  return (
    <Opaque position="absolute" bottom={0} width="100%" paddingX={1}>
      <Stack maxHeight={MAX_NOTICE_ROWS}>
        <StatusMessage severity={notice.severity}>{notice.text}</StatusMessage>
      </Stack>
    </Opaque>
  );
}

const Hints = memo(function Hints(): ReactNode {
  const hints = useHints();
  return (
    <Box height={1} flexShrink={0} marginLeft={-1} paddingRight={1}>
      <OneLine>{hints.filter(([keys]) => !PINNED_HINTS.includes(keys)).map(renderHint)}</OneLine>
      {hints.filter(([keys]) => PINNED_HINTS.includes(keys)).map(renderHint)}
    </Box>
  );
});

function renderHint([keys, hint]: [string, string]): ReactNode {
  return (
    <LineItem key={keys}>
      <Text tone="accent">{keys}</Text> {hint}
    </LineItem>
  );
}
