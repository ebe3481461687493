import { Box, type DOMElement, useBoxMetrics, useFocus, useFocusManager, useWindowSize } from "ink";
import { type ReactNode, useRef, useState } from "react";
import { innerSize, Stack, SYMBOLS, Text, TextInput } from "../components/index.ts";
import { clamp, scrollIntoView } from "../geometry/clamp.ts";
import type { Severity } from "../hooks/index.ts";
import type { LineState } from "../keys/index.ts";
import type { FieldSpec } from "./field.ts";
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
  const inputWidth = width - LABEL_WIDTH - 2 * GUTTER;
  const box = useRef<DOMElement>(null);
  const height = useBoxMetrics(box).height || rows.length;
  const [lastTop, setTop] = useState(0);
  const focusedRow = rows.indexOf(activeId ?? "");
  const wantedTop = focusedRow < 0 ? lastTop : scrollIntoView(focusedRow, lastTop, height);
  const top = clamp(wantedTop, 0, rows.length - height);
  if (top !== lastTop) setTop(top);

  const rowState = (id: string): RowState => {
    const row = rows.indexOf(id) - top;
    const hasBelow = row === height - 1 && top + height < rows.length;
    const scrollArrow = hasBelow ? "↓" : row === 0 && top > 0 ? "↑" : undefined;
    const severity = problems?.find(({ key }) => key === id)?.severity;
    return { active: rows.includes(id), visible: row >= 0, severity, scrollArrow };
  };
  const renderValue = ({ key, choices, blank }: FieldSpec): ReactNode => {
    const line = lines[key] as LineState;
    if (choices) return <Choice text={line.text || blank} focused={key === activeId} />;
    return <TextInput line={line} width={inputWidth} focused={key === activeId} placeholder={blank} />;
  };
  const filled = folded.filter(({ key }) => texts[key]);
  const labels = (filled.length > 0 ? filled : folded).map(({ label }) => label.toLowerCase()).join(", ");
  return (
    <Stack ref={box} height={rows.length} minHeight={Math.min(MIN_ROWS, rows.length)}>
      {specs.map((spec) => (
        <Row key={spec.key} id={spec.key} label={spec.label} {...rowState(spec.key)}>
          {renderValue(spec)}
        </Row>
      ))}
      <Row id={MORE_ROW} label="More…" {...rowState(MORE_ROW)}>
        <Text tone="dim">{filled.length > 0 ? `set: ${labels}` : labels}</Text>
      </Row>
    </Stack>
  );
}

interface RowState {
  /** Whether Tab stops at this row. */
  active: boolean;
  visible: boolean;
  severity?: Severity;
  scrollArrow?: string;
}

type RowProps = RowState & { id: string; label: string; children: ReactNode };

/** A row stays mounted while hidden, to keep its place in Ink's focus order. */
function Row({ id, label, active, visible, severity, scrollArrow, children }: RowProps): ReactNode {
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
      <Box flexGrow={1}>{children}</Box>
      <Box width={GUTTER} flexShrink={0} justifyContent="flex-end">
        <Text tone="dim">{scrollArrow}</Text>
      </Box>
    </Box>
  );
}

function Choice({ text, focused }: { text: string | undefined; focused: boolean }): ReactNode {
  return (
    <Text>
      <Text tone="dim">‹ </Text>
      <Text tone={focused ? "selected" : "plain"}>{text}</Text>
      <Text tone="dim"> ›</Text>
    </Text>
  );
}
