// Ink's useInput hands over "name\t10.0.0.1\r" as one piece of text when it arrives in one read, as it
// does over a slow link. This decoder gives every key on its own.

export interface Key {
  /** A character, or a name such as "enter", "ctrl-a" or "paste". */
  name: string;
  /** What it types, if anything. */
  text?: string;
}

const ESC = "\x1b";
const PASTE_START = `${ESC}[200~`;
const PASTE_END = `${ESC}[201~`;
/** After the escape: CSI or SS3, parameters, and the final byte if it has arrived. */
const SEQUENCE = /^(?:\[\[?|O)([0-?]*)([$@-~])?/;

const CONTROLS: Record<string, string> = {
  "\r": "enter",
  "\n": "enter",
  "\t": "tab",
  "\b": "backspace",
  "\x7f": "backspace",
};
const BY_FINAL: Record<string, string> = {
  A: "up",
  B: "down",
  C: "right",
  D: "left",
  F: "end",
  H: "home",
  M: "enter",
  Z: "shift-tab",
};
const BY_NUMBER: Record<string, string> = {
  1: "home",
  3: "delete",
  4: "end",
  5: "pageup",
  6: "pagedown",
  7: "home",
  8: "end",
};
const MODIFIERS: Record<string, string> = { 3: "alt-", 5: "ctrl-" };
/** Any other key after an escape is Esc and then that key. */
const WITH_ALT: Record<string, string> = { b: "alt-b", f: "alt-f", d: "alt-d", "\x7f": "alt-backspace" };

export class KeyDecoder {
  private rest = "";

  /** Whether an unfinished sequence or paste is held back. */
  get waitingFor(): "sequence" | "paste" | undefined {
    if (this.rest === "") return undefined;
    return this.rest.startsWith(PASTE_START) ? "paste" : "sequence";
  }

  push(text: string): Key[] {
    this.rest += text;
    const keys: Key[] = [];
    for (let next = readKey(this.rest); next; next = readKey(this.rest)) {
      keys.push(next.key);
      this.rest = this.rest.slice(next.length);
    }
    return keys;
  }

  /** Nothing more came: a lone escape was the Esc key. */
  flush(): Key[] {
    if (this.waitingFor === "paste") return this.push(PASTE_END);
    const keys = this.rest === ESC ? [{ name: "escape" }] : [];
    this.rest = "";
    return keys;
  }
}

function readKey(input: string): { key: Key; length: number } | undefined {
  const [first] = input;
  if (first === undefined) return undefined;
  if (first === ESC) return readEscape(input);
  if (input.startsWith("\r\n")) return { key: { name: "enter" }, length: 2 };
  const control = first < " " ? `ctrl-${String.fromCharCode(first.charCodeAt(0) + 0x60)}` : undefined;
  const name = CONTROLS[first] ?? control;
  return {
    key: name ? { name } : { name: first === " " ? "space" : first, text: first },
    length: first.length,
  };
}

function readEscape(input: string): { key: Key; length: number } | undefined {
  if (input.startsWith(PASTE_START)) {
    const end = input.indexOf(PASTE_END);
    if (end < 0) return undefined;
    return {
      key: { name: "paste", text: input.slice(PASTE_START.length, end) },
      length: end + PASTE_END.length,
    };
  }
  if (input === ESC) return undefined;
  const match = SEQUENCE.exec(input.slice(1));
  if (!match) {
    const name = WITH_ALT[input.charAt(1)];
    return name ? { key: { name }, length: 2 } : { key: { name: "escape" }, length: 1 };
  }
  const [sequence, parameters = "", final] = match;
  const length = sequence.length + 1;
  if (final === undefined && length === input.length) return undefined;
  const [number = "", modifier = ""] = parameters.split(";");
  const name = final === "~" ? BY_NUMBER[number] : BY_FINAL[final ?? ""];
  return { key: { name: name ? (MODIFIERS[modifier] ?? "") + name : "unknown" }, length };
}
