import { Box } from "ink";
import type { ReactNode } from "react";
import type { ConnectionSample } from "../../control/messages.ts";
import { Centered, Panel, Paragraph, type Size, Text } from "../components/index.ts";
import { useRouter } from "../hooks/index.ts";

/** Replaces the overview while there are no routes. */
export function Welcome({ hits, ...size }: Size & { hits: ConnectionSample[] }): ReactNode {
  const { status, readOnly } = useRouter();
  const addresses = status?.listeners.map(({ address, fell_back }) =>
    fell_back ? `${address} (port 443 was not permitted)` : address,
  );
  const asked = hits.find(({ name }) => name !== null)?.name;
  return (
    <Panel {...size}>
      <Centered>
        <Text tone="bold">No routes yet</Text>
        <Text>A route sends a name to a backend.</Text>
        <Box marginY={size.height > 10 ? 1 : 0} flexShrink={0}>
          {!readOnly && (
            <Text>
              Press <Text tone="selected"> a </Text> to add the first one.
            </Text>
          )}
        </Box>
        <Paragraph tone="dim">Listening on {addresses?.join(", ")}</Paragraph>
        <Paragraph tone="dim">Routes are kept in {status?.file}</Paragraph>
        {asked && <Paragraph>A client has asked for {asked}. 5 lists such names.</Paragraph>}
      </Centered>
    </Panel>
  );
}
