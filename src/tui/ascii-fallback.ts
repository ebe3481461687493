import stringWidth from "string-width";

/** Each pair is a symbol and its ASCII replacement. */
const PAIRS = "─- │| ╭+ ╮+ ╰+ ╯+ ●* ○o ◐~ ✕x ✓+ ▲! ·- …~ ↑^ ↓v ←< →> ‹< ›> ▸> –- µu ▁_ ▂. ▃- ▄- ▅= ▆= ▇# █#";
const ASCII = new Map(PAIRS.split(" ").map((pair) => [pair.charAt(0), pair.charAt(1)]));

/** Outside UTF-8 locales, wraps the stream so that it writes ASCII of the same width. */
export function withAsciiFallback(stream: NodeJS.WriteStream, env: NodeJS.ProcessEnv): NodeJS.WriteStream {
  const locale = env.LC_ALL || env.LC_CTYPE || env.LANG || "";
  if (/utf-?8/i.test(locale) || process.platform === "win32") return stream;
  const write = (text: string, done?: () => void): boolean => stream.write(toAscii(text), done);
  return new Proxy(stream, { get: (target, key) => (key === "write" ? write : Reflect.get(target, key)) });
}

function toAscii(text: string): string {
  return text.replace(
    /\P{ASCII}/gu,
    (character) => ASCII.get(character) ?? "?".repeat(stringWidth(character)),
  );
}
