import type { ReactNode } from "react";
import { drawBars } from "../helpers/bars.ts";
import type { Size } from "./layout.tsx";
import { inside, Panel } from "./panel.tsx";
import { Text, type Tone } from "./text.tsx";

interface Props extends Size {
  title: string;
  /** Stands beside the title. */
  figure: string;
  foot: string;
  /** One bar each, the newest last. */
  values: number[];
  tone: Tone;
}

export function Graph({ title, figure, foot, values, tone, ...size }: Props): ReactNode {
  const { width, height } = inside(size);
  return (
    <Panel
      title={
        <>
          <Text tone={tone}>{title}</Text> {figure}
        </>
      }
      foot={foot && <Text tone="dim">{foot}</Text>}
      {...size}
    >
      {drawBars(values, width, height).map((bars, row) => (
        // biome-ignore lint/suspicious/noArrayIndexKey: a row is only its place
        <Text key={row} tone={tone}>
          {bars}
        </Text>
      ))}
    </Panel>
  );
}
