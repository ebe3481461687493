import type { ReactNode } from "react";
import { drawBars } from "../helpers/bars.ts";
import type { Plot } from "../helpers/plot.ts";
import type { Size } from "./layout.tsx";
import { inside, Panel } from "./panel.tsx";
import { Text, type Tone } from "./text.tsx";

export interface GraphProps extends Size, Plot {
  title: string;
  tone: Tone;
}

export function Graph({ title, tone, values, figure, peak, ...size }: GraphProps): ReactNode {
  const { width, height } = inside(size);
  const heading = (
    <>
      <Text tone={tone}>{title}</Text> {figure}
    </>
  );
  return (
    <Panel title={heading} foot={peak} {...size}>
      {drawBars(values, width, height).map((bars, row) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: a row is only its place
        <Text key={row} tone={tone}>
          {bars}
        </Text>
      ))}
    </Panel>
  );
}
