// Figures that fit a narrow column.

const PREFIXES = ["", "k", "M", "G", "T", "P", "E"];

/** At most three digits. */
function scale(value: number): [digits: string, prefix: string] {
  let step = 0;
  while (value / 1000 ** step >= 999.5 && step < PREFIXES.length - 1) step++;
  const scaled = value / 1000 ** step;
  return [scaled.toFixed(step > 0 && scaled < 99.95 ? 1 : 0), PREFIXES[step] ?? ""];
}

export function formatCount(value: number): string {
  return value < 9999.5 ? String(Math.round(value)) : scale(value).join("");
}

export function formatBytes(bytes: number): string {
  return `${scale(bytes).join(" ")}B`;
}

export function formatRate(bytesPerSecond: number): string {
  return `${formatBytes(bytesPerSecond)}/s`;
}

/** Events a second, where a fraction matters. */
export function formatFrequency(perSecond: number): string {
  return perSecond < 9.95 && !Number.isInteger(perSecond) ? perSecond.toFixed(1) : formatCount(perSecond);
}

export function formatDuration(milliseconds: number): string {
  const seconds = Math.max(0, Math.floor(milliseconds / 1000));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  const days = Math.floor(hours / 24);
  const two = (value: number): string => String(value).padStart(2, "0");
  if (minutes === 0) return `${seconds}s`;
  if (hours === 0) return `${minutes}m${two(seconds % 60)}s`;
  if (days === 0) return `${hours}h${two(minutes % 60)}m`;
  return days < 10 ? `${days}d${two(hours % 24)}h` : `${days}d`;
}

export function formatSince(time: number): string {
  return formatDuration(Date.now() - time);
}

export function formatLatency(milliseconds: number): string {
  return milliseconds < 999.5
    ? `${milliseconds.toFixed(milliseconds < 9.95 ? 1 : 0)} ms`
    : `${(milliseconds / 1000).toFixed(1)} s`;
}

/** Local time of day. */
export function formatClock(time: number): string {
  return new Date(time).toTimeString().slice(0, 8);
}

/** "no_route" as "no route". */
export function words(code: string): string {
  return code.replaceAll("_", " ");
}

export function capitalise(text: string): string {
  return text.replace(/^./, (first) => first.toUpperCase());
}
