import type { Key as InkKey } from "ink";

export interface Keystroke {
  /** A character, or a name such as "enter", "ctrl-a" or "paste". */
  name: string;
  /** The text that the key types, if any. */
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
/** Alt and a key look the same as Esc followed by that key. Only these keys are read as Alt. */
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

/** Names the keys in one of Ink's inputs. Over a slow link, one input may hold many keys. */
export function toKeys(input: string, flags: Partial<InkKey>): Keystroke[] {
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

function fromCharacter(character: string): Keystroke {
  if (character >= " ") return { name: character === " " ? "space" : character, text: character };
  return { name: CONTROLS[character] ?? `ctrl-${String.fromCharCode(character.charCodeAt(0) + 0x60)}` };
}

export function keyLabel(name: string): string {
  return LABELS[name] ?? (name.length === 1 ? name : name.replace(/\b\w/g, (letter) => letter.toUpperCase()));
}
