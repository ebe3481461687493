import { Box, useFocus } from "ink";
import type { ReactNode } from "react";
import type { Severity } from "../hooks/use-ui.tsx";
import type { LineState } from "../keys/line-editor.ts";
import { SYMBOLS, Text } from "./text.tsx";
import { TextInput } from "./text-input.tsx";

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

const LABEL_WIDTH = 17;
const GUTTER = 2;

/** A focusable row of a form. It stays mounted while hidden, to keep its place in Ink's focus order. */
export function FormRow({
  id,
  label,
  active,
  visible,
  severity,
  scrollArrow,
  children,
}: RowProps): ReactNode {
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
export function FormField({ spec, line, width, ...row }: FieldProps): ReactNode {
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
