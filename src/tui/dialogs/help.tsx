import { Box, useWindowSize } from "ink";
import type { ReactNode } from "react";
import { type KeyValue, KeyValues, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";
import { FRAME_LAYER, keyLabel, useBindingsOf, VIEW_LAYER } from "../keys/index.ts";
import { Pager } from "./pager.tsx";

const SIDE_BY_SIDE_WIDTH = 78;

export function HelpDialog(): ReactNode {
  const isWide = useWindowSize().columns >= SIDE_BY_SIDE_WIDTH;
  const width = isWide ? "50%" : "100%";
  const { version, pid, file, log_file } = useRouter().status ?? {};
  const items = Object.entries({ Router: version && `${version}, pid ${pid}`, File: file, Log: log_file });
  return (
    <Pager title="Help">
      <Box flexDirection={isWide ? "row" : "column"}>
        <Section title="This view" layer={VIEW_LAYER} width={width} />
        <Section title="Everywhere" layer={FRAME_LAYER} width={width} />
      </Box>
      <KeyValues items={items} indent={8} />
    </Pager>
  );
}

function Section({ title, layer, width }: { title: string; layer: number; width: string }): ReactNode {
  const items = useBindingsOf(layer).map(
    ({ keys, label, help }): KeyValue => [label ?? keys.map(keyLabel).join(" "), help],
  );
  return (
    <Box flexDirection="column" width={width} paddingRight={1} marginBottom={1}>
      <Text tone="bold">{title}</Text>
      <KeyValues items={items} labelTone="accent" indent={13} />
    </Box>
  );
}
