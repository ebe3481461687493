/** If the bounds cross, `low` wins. */
export function clamp(value: number, low: number, high: number): number {
  return Math.max(low, Math.min(high, value));
}

/** The first row to show, as near to `top` as leaves `index` among the `height` rows. */
export function scrollTo(index: number, top: number, height: number): number {
  return clamp(top, index - height + 1, index);
}
