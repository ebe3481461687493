// Colour always comes with a symbol.
import type { Severity } from "../ui.ts";
import { type Span, span } from "./line.ts";

const SYMBOLS: Record<Severity, string> = { good: "✓", warn: "▲", bad: "✕" };

/** A symbol and a space. */
export function mark(severity: Severity): Span {
  return span(`${SYMBOLS[severity]} `, severity);
}
