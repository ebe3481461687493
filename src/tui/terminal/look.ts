// How lines look on this terminal. The rest of the UI names tones and writes Unicode.
import type { Line, Tone } from "../draw/line.ts";
import { widthOf } from "../draw/width.ts";

export interface Look {
  color: boolean;
  unicode: boolean;
}

/** SGR codes with and without colour. Only the named colours, so that the terminal's theme decides. */
const TONES: Record<Tone, [color: number[], plain: number[]]> = {
  plain: [[], []],
  dim: [[2], [2]],
  bold: [[1], [1]],
  accent: [[1, 36], [1]],
  good: [[32], []],
  warn: [[33], []],
  bad: [[31], [1]],
  down: [[36], []],
  up: [[35], []],
  input: [[4], [4]],
  selected: [[7], [7]],
};

const ASCII = new Map(
  [
    "─-",
    "│|",
    "╭+",
    "╮+",
    "╰+",
    "╯+",
    "┃#",
    "●*",
    "○o",
    "◐~",
    "✕x",
    "✓+",
    "▲!",
    "·-",
    "…~",
    "↑^",
    "↓v",
    "←<",
    "→>",
    "‹<",
    "›>",
    "▸>",
    "▾v",
    "–-",
    "µu",
    "▁_",
    "▂.",
    "▃-",
    "▄-",
    "▅=",
    "▆=",
    "▇#",
    "█#",
  ].map((pair) => [pair.charAt(0), pair.charAt(1)]),
);

export function detectLook(env: NodeJS.ProcessEnv): Look {
  const locale = env.LC_ALL || env.LC_CTYPE || env.LANG || "";
  return { color: !env.NO_COLOR, unicode: /utf-?8/i.test(locale) || process.platform === "win32" };
}

export function encodeLine(line: Line, look: Look): string {
  let encoded = "";
  for (const { text, tone } of line) {
    const codes = TONES[tone][look.color ? 0 : 1];
    const shown = look.unicode ? text : toAscii(text);
    encoded += codes.length === 0 ? shown : `${codes.map((code) => `\x1b[${code}m`).join("")}${shown}\x1b[0m`;
  }
  return encoded;
}

function toAscii(text: string): string {
  return text.replace(/[^ -~]/gu, (character) => ASCII.get(character) ?? "?".repeat(widthOf(character)));
}
