/** Returns `low` if it is greater than `high`. */
export function clamp(value: number, low: number, high: number): number {
  return Math.max(low, Math.min(high, value));
}

/** Returns the top row, closest to `top`, at which row `index` is visible. */
export function scrollIntoView(index: number, top: number, height: number): number {
  return clamp(top, index - height + 1, index);
}
