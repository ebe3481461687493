import { capitalise, words } from "../../text/figures.ts";
import type { Key } from "../keys/key.ts";

/** What each field holds, by its key. */
export type Texts = Record<string, string>;

export interface FieldSpec {
  /** The key in the file. A dot leads into a section. */
  key: string;
  label: string;
  help?: string | ((texts: Texts) => string);
  /** What it means when empty. For a choice, the name of the empty one. */
  blank?: string;
  /** Those beside the empty one. */
  choices?: string[];
  /** It holds a list, whose items this separates. */
  separator?: RegExp;
  /** It is behind the "more" step. */
  more?: boolean;
  /** Absent: it always applies. */
  applies?(texts: Texts): boolean;
}

export const COMMAS = /[\s,]+/;
export const FLAG = { blank: "no", choices: ["yes"] };

type Definition = Partial<Omit<FieldSpec, "key">>;

/** Makes a spec for each key, on top of `defaults`. A field with no label is named after its key. */
export function defineFields(fields: Record<string, Definition>, defaults: Definition = {}): FieldSpec[] {
  return Object.entries(fields).map(([key, field]) => {
    const label = capitalise(words(key));
    return { key, label, ...defaults, ...field };
  });
}

/** The choice that a key leads to from `current`: the next, the one before, or the next with that first letter. */
export function choose({ choices = [], blank = "" }: FieldSpec, current: string, key: Key): string {
  const all = [...new Set(["", ...choices, current])];
  const at = all.indexOf(current);
  const following = [...all.slice(at + 1), ...all.slice(0, at + 1)];
  if (key.name === "left") return following.at(-2) ?? current;
  const isNext = key.name === "right" || key.name === "space";
  return following.find((choice) => isNext || (choice || blank)[0] === key.text) ?? current;
}
