/** A test for whether a text holds every word of the filter, in any case. Undefined if it has no words. */
export function compileFilter(filter: string | undefined): ((text: string) => boolean) | undefined {
  const words = filter?.toLowerCase().split(/\s+/).filter(Boolean) ?? [];
  if (words.length === 0) return undefined;
  return (text) => {
    const lower = text.toLowerCase();
    return words.every((word) => lower.includes(word));
  };
}
