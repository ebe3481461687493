import { Box, useWindowSize } from "ink";
import type { ReactNode } from "react";
import { Labelled, Text } from "../components/text.tsx";
import { useRouterState } from "../hooks/use-router.tsx";
import { keyLabel } from "../keys/key.ts";
import { FRAME_LAYER, useBindingsOf, VIEW_LAYER } from "../keys/use-keys.tsx";
import { Pager } from "./pager.tsx";

/** From this width, the two sections stand side by side. */
const WIDE = 78;

export function HelpDialog(): ReactNode {
  const isWide = useWindowSize().columns >= WIDE;
  const { version, pid, file, log_file } = useRouterState().status ?? {};
  const facts = Object.entries({ Router: version && `${version}, pid ${pid}`, File: file, Log: log_file });
  return (
    <Pager title="Help">
      <Box flexDirection={isWide ? "row" : "column"}>
        <Section title="This view" layer={VIEW_LAYER} width={isWide ? "50%" : "100%"} />
        <Section title="Everywhere" layer={FRAME_LAYER} width={isWide ? "50%" : "100%"} />
      </Box>
      {facts.map(
        ([label, text]) =>
          text && (
            <Labelled key={label} label={label} indent={8}>
              {text}
            </Labelled>
          ),
      )}
    </Pager>
  );
}

function Section({ title, layer, width }: { title: string; layer: number; width: string }): ReactNode {
  return (
    <Box flexDirection="column" width={width} paddingRight={1} marginBottom={1}>
      <Text tone="bold">{title}</Text>
      {useBindingsOf(layer).map(({ keys, label = keys.map(keyLabel).join(" "), help }) => (
        <Labelled key={label} label={label} labelTone="accent" indent={13}>
          {help}
        </Labelled>
      ))}
    </Box>
  );
}
