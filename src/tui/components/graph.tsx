import type { ReactNode } from "react";
import { drawBars } from "../geometry/bars.ts";
import type { Size } from "./layout.tsx";
import { innerSize, Panel } from "./panel.tsx";
import { Text, type Tone } from "./text.tsx";

export interface Plot {
  values: number[];
  /** The latest rate, or a span's total. */
  summary: string;
  peak: string;
}

type Props = Size & Plot & { title: string; tone: Tone };

export function Graph({ title, tone, values, summary, peak, ...size }: Props): ReactNode {
  const { width, height } = innerSize(size);
  const heading = (
    <>
      <Text tone={tone}>{title}</Text> {summary}
    </>
  );
  return (
    <Panel title={heading} footer={peak} {...size}>
      {drawBars(values, width, height).map((bars, row) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: rows have no state
        <Text key={row} tone={tone}>
          {bars}
        </Text>
      ))}
    </Panel>
  );
}
