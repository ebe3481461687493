import { type DOMElement, useBoxMetrics, useFocusManager, useWindowSize } from "ink";
import { type ReactNode, useRef, useState } from "react";
import { FormField, FormRow, innerSize, Stack, Text } from "../components/index.ts";
import { clamp, scrollIntoView } from "../geometry/clamp.ts";
import type { Severity } from "../hooks/index.ts";
import type { LineState } from "../keys/line-editor.ts";
import { type FormState, MORE_ROW } from "./use-fields.ts";

export const FORM_WIDTH = 78;
const MIN_ROWS = 3;

interface Props {
  fields: FormState;
  /** A field is marked with the first problem that has its key. */
  problems?: { key?: string; severity: Severity }[];
}

/** Shows the fields in a column, scrolled so that the focused one is visible. */
export function FieldList({ fields: { specs, lines, texts, rows, folded }, problems }: Props): ReactNode {
  const { activeId } = useFocusManager();
  const { width } = innerSize({ width: Math.min(FORM_WIDTH, useWindowSize().columns), height: 0 });
  const box = useRef<DOMElement>(null);
  const height = useBoxMetrics(box).height || rows.length;
  const [lastTop, setTop] = useState(0);
  const focusedRow = rows.indexOf(activeId ?? "");
  const top = clamp(
    focusedRow < 0 ? lastTop : scrollIntoView(focusedRow, lastTop, height),
    0,
    rows.length - height,
  );
  if (top !== lastTop) setTop(top);

  const placeOf = (id: string): { active: boolean; visible: boolean; scrollArrow?: string } => {
    const row = rows.indexOf(id) - top;
    const hasBelow = row === height - 1 && top + height < rows.length;
    const scrollArrow = hasBelow ? "↓" : row === 0 && top > 0 ? "↑" : undefined;
    return { active: rows.includes(id), visible: rows.includes(id) && row >= 0, scrollArrow };
  };
  const filled = folded.filter(({ key }) => texts[key]);
  const labels = (filled.length > 0 ? filled : folded).map(({ label }) => label.toLowerCase()).join(", ");
  return (
    <Stack ref={box} height={rows.length} minHeight={Math.min(MIN_ROWS, rows.length)}>
      {specs.map((spec) => (
        <FormField
          key={spec.key}
          spec={spec}
          line={lines[spec.key] as LineState}
          width={width}
          severity={problems?.find(({ key }) => key === spec.key)?.severity}
          {...placeOf(spec.key)}
        />
      ))}
      <FormRow id={MORE_ROW} label="More…" {...placeOf(MORE_ROW)}>
        {() => <Text tone="dim">{filled.length > 0 ? `set: ${labels}` : labels}</Text>}
      </FormRow>
    </Stack>
  );
}
