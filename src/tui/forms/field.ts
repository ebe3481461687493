import { capitalise, humanizeCode } from "../../text/format.ts";
import type { Keystroke } from "../keys/keystroke.ts";

/** The text in each field of a form, by the field's key. */
export type FieldTexts = Record<string, string>;

export interface FieldSpec {
  /** The key in the file. A dot leads into a section. */
  key: string;
  label: string;
  help?: string | ((texts: FieldTexts) => string);
  /** The placeholder of an empty field, which says what leaving it empty means. */
  blank?: string;
  /** The field is a choice between these words and the empty text. */
  choices?: string[];
  /** The field holds a list, whose items this separates. */
  separator?: RegExp;
  /** The field is hidden until the "More" row is opened. */
  more?: boolean;
  /** A field that does not apply is hidden, and counts as empty. Undefined means that it always applies. */
  applies?(texts: FieldTexts): boolean;
}

export const LIST_SEPARATOR = /[\s,]+/;

export function defaultLabel(key: string): string {
  return capitalise(humanizeCode(key));
}

/** Defines fields that are not keys of the file. */
export function defineFields(fields: Record<string, Partial<FieldSpec>>): FieldSpec[] {
  return Object.entries(fields).map(([key, field]) => ({ key, label: defaultLabel(key), ...field }));
}

/** Returns the choice after a key press: the next, the previous, or the next that starts with the typed letter. */
export function choiceAfterKey(
  { choices = [], blank = "" }: FieldSpec,
  current: string,
  key: Keystroke,
): string {
  const all = [...new Set(["", ...choices, current])];
  const index = all.indexOf(current);
  const following = [...all.slice(index + 1), ...all.slice(0, index + 1)];
  if (key.name === "left") return following.at(-2) ?? current;
  const isNext = key.name === "right" || key.name === "space";
  return following.find((choice) => isNext || (choice || blank)[0] === key.text) ?? current;
}
