import { type DOMElement, useBoxMetrics, useFocusManager, useWindowSize } from "ink";
import { type ReactNode, useRef, useState } from "react";
import { FormField, FormRow, inside, Stack, Text } from "../components/index.ts";
import { clamp, scrollTo } from "../helpers/clamp.ts";
import type { Line } from "../helpers/line-editor.ts";
import type { Severity } from "../hooks/index.ts";
import { type Fields, MORE } from "./use-fields.ts";

export const FORM_WIDTH = 78;
const MIN_ROWS = 3;

interface Props {
  fields: Fields;
  /** The worst first. */
  flaws?: { key?: string; severity: Severity }[];
}

/** Fields one above the other, scrolled so that the one with the focus shows. */
export function FieldList({ fields: { specs, lines, texts, rows, folded }, flaws }: Props): ReactNode {
  const { activeId } = useFocusManager();
  const { width } = inside({ width: Math.min(FORM_WIDTH, useWindowSize().columns), height: 0 });
  const box = useRef<DOMElement>(null);
  const height = useBoxMetrics(box).height || rows.length;
  const [lastTop, setTop] = useState(0);
  const at = rows.indexOf(activeId ?? "");
  const top = clamp(at < 0 ? lastTop : scrollTo(at, lastTop, height), 0, rows.length - height);
  if (top !== lastTop) setTop(top);

  const placeOf = (id: string): { active: boolean; visible: boolean; beyond?: string } => {
    const row = rows.indexOf(id) - top;
    const hasBelow = row === height - 1 && top + height < rows.length;
    const beyond = hasBelow ? "↓" : row === 0 && top > 0 ? "↑" : undefined;
    return { active: rows.includes(id), visible: rows.includes(id) && row >= 0, beyond };
  };
  const set = folded.filter(({ key }) => texts[key]);
  const labels = (set.length > 0 ? set : folded).map(({ label }) => label.toLowerCase()).join(", ");
  return (
    <Stack ref={box} height={rows.length} minHeight={Math.min(MIN_ROWS, rows.length)}>
      {specs.map((spec) => (
        <FormField
          key={spec.key}
          spec={spec}
          line={lines[spec.key] as Line}
          width={width}
          flaw={flaws?.find(({ key }) => key === spec.key)?.severity}
          {...placeOf(spec.key)}
        />
      ))}
      <FormRow id={MORE} label="More…" {...placeOf(MORE)}>
        {() => <Text tone="dim">{set.length > 0 ? `set: ${labels}` : labels}</Text>}
      </FormRow>
    </Stack>
  );
}
