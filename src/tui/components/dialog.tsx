import { Box, useWindowSize } from "ink";
import { createContext, type ReactNode, use } from "react";
import type { KeyBinding } from "../keys/index.ts";
import { Opaque } from "./layout.tsx";
import { Panel, type PanelProps } from "./panel.tsx";

export const CloseDialogContext = createContext((): void => {});

export function useDialog(hint = "close"): { close(): void; escapeKey: KeyBinding } {
  const close = use(CloseDialogContext);
  return { close, escapeKey: { keys: ["escape"], hint, leaves: true, run: close } };
}

/** A panel that floats over the view. */
export function Dialog({ width, ...panel }: PanelProps & { width: number }): ReactNode {
  const { columns, rows } = useWindowSize();
  return (
    <Box position="absolute" width="100%" height="100%" flexDirection="column" alignItems="center">
      <Box height={Math.floor(rows / 6) - 1} />
      <Opaque flexShrink={0} maxHeight={rows - 2} paddingX={columns >= width + 2 ? 1 : 0}>
        <Panel tone="down" width={Math.min(width, columns)} {...panel} />
      </Opaque>
    </Box>
  );
}
