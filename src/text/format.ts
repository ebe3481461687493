// Formats values for people, briefly enough to fit a narrow column.

const PREFIXES = ["", "k", "M", "G", "T", "P", "E"];

/** Scales a value to three digits and an SI prefix. */
function withSiPrefix(value: number): [digits: string, prefix: string] {
  let power = 0;
  while (value / 1000 ** power >= 999.5 && power < PREFIXES.length - 1) power++;
  const scaled = value / 1000 ** power;
  return [scaled.toFixed(power > 0 && scaled < 99.95 ? 1 : 0), PREFIXES[power] ?? ""];
}

export function formatCount(value: number): string {
  return value < 9999.5 ? String(Math.round(value)) : withSiPrefix(value).join("");
}

export function formatBytes(bytes: number): string {
  return `${withSiPrefix(bytes).join(" ")}B`;
}

export function formatByteRate(bytesPerSecond: number): string {
  return `${formatBytes(bytesPerSecond)}/s`;
}

export function formatEventRate(perSecond: number): string {
  return perSecond < 9.95 && !Number.isInteger(perSecond) ? perSecond.toFixed(1) : formatCount(perSecond);
}

export function formatDuration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  const days = Math.floor(hours / 24);
  const twoDigits = (value: number): string => String(value).padStart(2, "0");
  if (minutes === 0) return `${seconds}s`;
  if (hours === 0) return `${minutes}m${twoDigits(seconds % 60)}s`;
  if (days === 0) return `${hours}h${twoDigits(minutes % 60)}m`;
  return days < 10 ? `${days}d${twoDigits(hours % 24)}h` : `${days}d`;
}

export function formatSince(time: number): string {
  return formatDuration(Date.now() - time);
}

export function formatLatency(ms: number): string {
  return ms < 999.5 ? `${ms.toFixed(ms < 9.95 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(1)} s`;
}

export function formatTimeOfDay(time: number): string {
  return new Date(time).toTimeString().slice(0, 8);
}

export function humanizeCode(code: string): string {
  return code.replaceAll("_", " ");
}

export function capitalise(text: string): string {
  return text.replace(/^./, (first) => first.toUpperCase());
}
