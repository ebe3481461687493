/** Formats an amount with its noun: "1 route", "2,000 routes". */
export function pluralize(amount: number, noun: string): string {
  return `${String(amount).replace(/\B(?=(?:\d{3})+$)/g, ",")} ${noun}${amount === 1 ? "" : "s"}`;
}
