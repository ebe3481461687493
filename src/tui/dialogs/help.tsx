import { Box, useWindowSize } from "ink";
import type { ReactNode } from "react";
import { type Fact, Facts, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";
import { keyLabel } from "../keys/key.ts";
import { FRAME_LAYER, useBindingsOf, VIEW_LAYER } from "../keys/use-keys.tsx";
import { Pager } from "./pager.tsx";

/** From this width, the two sections stand side by side. */
const WIDE = 78;

export function HelpDialog(): ReactNode {
  const isWide = useWindowSize().columns >= WIDE;
  const { version, pid, file, log_file } = useRouter().status ?? {};
  const facts = Object.entries({ Router: version && `${version}, pid ${pid}`, File: file, Log: log_file });
  return (
    <Pager title="Help">
      <Box flexDirection={isWide ? "row" : "column"}>
        <Section title="This view" layer={VIEW_LAYER} width={isWide ? "50%" : "100%"} />
        <Section title="Everywhere" layer={FRAME_LAYER} width={isWide ? "50%" : "100%"} />
      </Box>
      <Facts facts={facts} indent={8} />
    </Pager>
  );
}

function Section({ title, layer, width }: { title: string; layer: number; width: string }): ReactNode {
  const facts = useBindingsOf(layer).map(
    ({ keys, label, help }): Fact => [label ?? keys.map(keyLabel).join(" "), help],
  );
  return (
    <Box flexDirection="column" width={width} paddingRight={1} marginBottom={1}>
      <Text tone="bold">{title}</Text>
      <Facts facts={facts} labelTone="accent" indent={13} />
    </Box>
  );
}
