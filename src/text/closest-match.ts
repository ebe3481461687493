import editDistance from "damerau-levenshtein";

/**
 * Suggests the candidate that `word` is most likely a misspelling of, or else one that starts with it.
 * One edit is allowed for every three letters, up to three. Swapping two neighbouring letters is one edit.
 */
export function closestMatch(word: string, candidates: readonly string[]): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  let maxEdits = Math.min(3, Math.max(1, Math.floor(typed.length / 3)));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - typed.length) > maxEdits) continue;
    const { steps } = editDistance(typed, candidate.toLowerCase());
    if (steps > maxEdits) continue;
    best = candidate;
    maxEdits = steps - 1;
  }
  return best ?? candidates.find((candidate) => typed.length > 2 && candidate.startsWith(typed));
}
