// Names for what Ink's useInput reports, so that a table can bind them.
import type { Key as InkKey } from "ink";

export interface Key {
  /** A character, or a name such as "enter", "ctrl-a" or "paste". */
  name: string;
  /** What it types, if anything. */
  text?: string;
}

const NAMES: [flag: keyof InkKey, name: string][] = [
  ["upArrow", "up"],
  ["downArrow", "down"],
  ["leftArrow", "left"],
  ["rightArrow", "right"],
  ["pageUp", "pageup"],
  ["pageDown", "pagedown"],
  ["home", "home"],
  ["end", "end"],
  ["return", "enter"],
  ["escape", "escape"],
  ["tab", "tab"],
  ["backspace", "backspace"],
  ["delete", "delete"],
];
const CONTROLS: Record<string, string> = { "\r": "enter", "\n": "enter", "\t": "tab" };
/** A terminal sends Alt and a key just as it does Esc and then that key. Only these are read as Alt. */
const WITH_ALT = ["b", "f", "d", "backspace", "left", "right"];
const LABELS: Record<string, string> = {
  up: "↑",
  down: "↓",
  left: "←",
  right: "→",
  escape: "Esc",
  pageup: "PgUp",
  pagedown: "PgDn",
};

/** Over a slow link, "name\t10.0.0.1\r" comes in one read, and Ink reports it as one input. It is many keys. */
export function toKeys(input: string, flags: Partial<InkKey>): Key[] {
  const [, named] = NAMES.find(([flag]) => flags[flag]) ?? [];
  const name = named ?? input;
  if (flags.meta) {
    if (WITH_ALT.includes(name)) return [{ name: `alt-${name}` }];
    return [{ name: "escape" }, ...toKeys(input, { ...flags, meta: false })];
  }
  if (flags.ctrl) return [{ name: `ctrl-${name}` }];
  if (named) return [{ name: flags.tab && flags.shift ? "shift-tab" : named }];
  return Array.from(input.replaceAll("\r\n", "\r"), fromCharacter);
}

function fromCharacter(character: string): Key {
  if (character >= " ") return { name: character === " " ? "space" : character, text: character };
  return { name: CONTROLS[character] ?? `ctrl-${String.fromCharCode(character.charCodeAt(0) + 0x60)}` };
}

export function keyLabel(name: string): string {
  return LABELS[name] ?? (name.length === 1 ? name : name.replace(/\b\w/g, (letter) => letter.toUpperCase()));
}
