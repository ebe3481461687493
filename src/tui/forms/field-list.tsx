import { Box, type DOMElement, useBoxMetrics, useFocus, useFocusManager, useWindowSize } from "ink";
import { type ReactNode, useRef, useState } from "react";
import { innerSize, Stack, SYMBOLS, Text, TextInput } from "../components/index.ts";
import { clamp, scrollIntoView } from "../geometry/clamp.ts";
import type { Severity } from "../hooks/index.ts";
import type { LineState } from "../keys/index.ts";
import { type FormState, MORE_ROW } from "./use-fields.ts";

export const FORM_WIDTH = 78;
const LABEL_WIDTH = 17;
const GUTTER = 2;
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

interface RowProps {
  id: string;
  label: string;
  /** Whether Tab stops at this row. */
  active: boolean;
  visible: boolean;
  severity?: Severity;
  /** An arrow that shows that more rows are scrolled out of view. */
  scrollArrow?: string;
  children(focused: boolean): ReactNode;
}

interface FieldProps extends Omit<RowProps, "id" | "label" | "children"> {
  spec: { key: string; label: string; blank?: string; choices?: readonly string[] };
  line: LineState;
  width: number;
}

/** A focusable row of a form. It stays mounted while hidden, to keep its place in Ink's focus order. */
function FormRow({ id, label, active, visible, severity, scrollArrow, children }: RowProps): ReactNode {
  const { isFocused } = useFocus({ id, isActive: active });
  if (!visible) return null;
  return (
    <Box height={1} flexShrink={0}>
      <Box width={LABEL_WIDTH} flexShrink={0}>
        <Text tone={isFocused ? "accent" : "plain"}>{`${isFocused ? "▸" : " "} ${label}`}</Text>
      </Box>
      <Box width={GUTTER} flexShrink={0}>
        {severity && <Text tone={severity}>{SYMBOLS[severity]}</Text>}
      </Box>
      <Box flexGrow={1}>{children(isFocused)}</Box>
      <Box width={GUTTER} flexShrink={0} justifyContent="flex-end">
        <Text tone="dim">{scrollArrow}</Text>
      </Box>
    </Box>
  );
}

/** A row with a text input, or with a choice if the field has `choices`. */
function FormField({ spec, line, width, ...row }: FieldProps): ReactNode {
  const choice = (focused: boolean): ReactNode => (
    <Text>
      <Text tone="dim">‹ </Text>
      <Text tone={focused ? "selected" : "plain"}>{line.text || spec.blank}</Text>
      <Text tone="dim"> ›</Text>
    </Text>
  );
  const input = (focused: boolean): ReactNode => (
    <TextInput
      line={line}
      width={width - LABEL_WIDTH - 2 * GUTTER}
      focused={focused}
      placeholder={spec.blank}
    />
  );
  return (
    <FormRow id={spec.key} label={spec.label} {...row}>
      {spec.choices ? choice : input}
    </FormRow>
  );
}
