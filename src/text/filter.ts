/** Matches text that contains every word of the filter, in any case. Returns undefined for an empty filter. */
export function compileFilter(filter: string | undefined): ((text: string) => boolean) | undefined {
  const words = filter?.toLowerCase().split(/\s+/).filter(Boolean) ?? [];
  if (words.length === 0) return undefined;
  return (text) => {
    const lower = text.toLowerCase();
    return words.every((word) => lower.includes(word));
  };
}
