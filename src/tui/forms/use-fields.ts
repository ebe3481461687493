import { useFocusManager } from "ink";
import { useEffect, useState } from "react";
import {
  createLine,
  editLine,
  hintOnly,
  type KeyBinding,
  type KeyOptions,
  type LineState,
} from "../keys/index.ts";
import { choiceAfterKey, type FieldSpec, type FieldTexts } from "./field.ts";

/** The id of the row that unfolds the other fields. */
export const MORE_ROW = "more";

export interface FormState {
  specs: FieldSpec[];
  lines: Record<string, LineState>;
  /** The trimmed texts of the fields that apply. */
  texts: FieldTexts;
  /** The ids of the rows that Tab stops at. */
  rows: string[];
  /** The fields that apply, but are still hidden behind the "More" row. */
  folded: FieldSpec[];
  /** The focused field. It is undefined on the "More" row. */
  current: FieldSpec | undefined;
  focusField(key: string | undefined): void;
  bindings: KeyBinding[];
  keyOptions: KeyOptions;
}

/** Holds the texts of a form's fields, and provides the keys that edit them. Ink keeps track of the focus. */
export function useFields(specs: FieldSpec[], initial: FieldTexts, startKey?: string): FormState {
  const { activeId, focus, focusNext, focusPrevious } = useFocusManager();
  const [lines, setLines] = useState(() =>
    Object.fromEntries(specs.map(({ key }) => [key, createLine(initial[key] ?? "")])),
  );
  const [unfolded, setUnfolded] = useState(false);

  const textsOf = (some: FieldSpec[]): FieldTexts =>
    Object.fromEntries(some.map(({ key }) => [key, lines[key]?.text.trim() ?? ""]));
  const all = textsOf(specs);
  const applying = specs.filter(({ applies }) => applies?.(all) ?? true);
  const folded = applying.filter(({ more }) => more && !unfolded);
  const shown = applying.filter((spec) => !folded.includes(spec)).map(({ key }) => key);
  const current = applying.find(({ key }) => key === activeId);

  // A field can take the focus only once it has been rendered.
  const [pendingFocus, setPendingFocus] = useState(shown.find((key) => key === startKey) ?? shown[0]);
  useEffect(() => {
    if (pendingFocus !== undefined) focus(pendingFocus);
    setPendingFocus(undefined);
  }, [pendingFocus, focus]);
  function focusField(key: string | undefined): void {
    const spec = applying.find((other) => other.key === key);
    if (spec?.more) setUnfolded(true);
    setPendingFocus(spec?.key);
  }

  /** → takes the next suggestion, unless it would replace typed text or is needed to move the cursor. */
  function suggestionKeys({ key, suggestions }: FieldSpec): KeyBinding[] {
    const line = lines[key] as LineState;
    const offered = ["", ...(suggestions ?? [])];
    const index = offered.indexOf(line.text);
    if (!suggestions || index < 0 || line.cursor < line.text.length) return [];
    const next = createLine(offered[index + 1] ?? "");
    return [{ keys: ["right"], hint: "choose", run: () => setLines({ ...lines, [key]: next }) }];
  }

  const unfold: KeyBinding = {
    keys: ["enter", "space", "right"],
    hint: "show more",
    run: () => focusField(folded[0]?.key),
  };
  const bindings = [
    ...(current ? suggestionKeys(current) : []),
    ...(activeId === MORE_ROW ? [unfold] : []),
    { keys: ["tab", "down"], hint: "next", run: focusNext },
    { keys: ["shift-tab", "up"], run: focusPrevious },
    ...(current?.choices ? [hintOnly("←→", "choose")] : []),
  ];
  const keyOptions: KeyOptions = {
    mustWait: () => pendingFocus !== undefined,
    onType(key) {
      if (!current) return;
      const line = lines[current.key] as LineState;
      const typed = current.choices
        ? createLine(choiceAfterKey(current, line.text, key))
        : editLine(line, key);
      setLines({ ...lines, [current.key]: typed });
    },
  };
  const rows = folded.length > 0 ? [...shown, MORE_ROW] : shown;
  return { specs, lines, texts: textsOf(applying), rows, folded, current, focusField, bindings, keyOptions };
}
