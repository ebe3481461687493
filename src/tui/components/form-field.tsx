import { Box, useFocus } from "ink";
import type { ReactNode } from "react";
import type { FieldSpec } from "../forms/field.ts";
import type { Line } from "../helpers/line-editor.ts";
import type { Severity } from "../hooks/use-ui.tsx";
import { SYMBOLS, Text } from "./text.tsx";
import { TextInput } from "./text-input.tsx";

interface RowProps {
  id: string;
  label: string;
  /** Tab stops here. */
  active: boolean;
  /** It is not scrolled out of view. */
  visible: boolean;
  flaw?: Severity;
  /** An arrow, if there are more rows beyond this one. */
  beyond?: string;
  children(focused: boolean): ReactNode;
}

interface FieldProps extends Omit<RowProps, "id" | "label" | "children"> {
  spec: FieldSpec;
  line: Line;
  /** Of the whole row. */
  width: number;
}

const LABEL_WIDTH = 17;
/** The room for a mark before the value, and an arrow after it. */
const MARGIN = 2;

/** A labelled row that can have the focus. It stays mounted while hidden, so that it keeps its place in Ink's order. */
export function FormRow({ id, label, active, visible, flaw, beyond, children }: RowProps): ReactNode {
  const { isFocused } = useFocus({ id, isActive: active });
  if (!visible) return null;
  return (
    <Box height={1} flexShrink={0}>
      <Box width={LABEL_WIDTH} flexShrink={0}>
        <Text tone={isFocused ? "accent" : "plain"}>{`${isFocused ? "▸" : " "} ${label}`}</Text>
      </Box>
      <Box width={MARGIN} flexShrink={0}>
        {flaw && <Text tone={flaw}>{SYMBOLS[flaw]}</Text>}
      </Box>
      <Box flexGrow={1}>{children(isFocused)}</Box>
      <Box width={MARGIN} flexShrink={0} justifyContent="flex-end">
        <Text tone="dim">{beyond}</Text>
      </Box>
    </Box>
  );
}

/** Text to type, or one of a few words. */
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
      width={width - LABEL_WIDTH - 2 * MARGIN}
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
