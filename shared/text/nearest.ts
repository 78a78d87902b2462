/** The candidate that `word` is most likely a misspelling of, if any is close. Ignores case. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  let best: string | undefined;
  let limit = Math.max(1, Math.floor(word.length / 3));
  for (const candidate of candidates) {
    if (Math.abs(candidate.length - word.length) > limit) continue;
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits > limit) continue;
    best = candidate;
    limit = edits - 1;
  }
  return best;
}

/** The end of a message about a word that is none of the candidates. Empty if none is close. */
export function didYouMean(word: string, candidates: Iterable<string>, prefix = ""): string {
  const guess = nearest(word, candidates);
  return guess === undefined ? "" : `; did you mean '${prefix}${guess}'?`;
}

/** Insertions, deletions, substitutions and swaps of neighbours needed to turn `a` into `b`. */
function distance(a: string, b: string): number {
  let twoBack: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const substitution = previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const swap = swapped ? twoBack[j - 2] + 1 : Infinity;
      row.push(Math.min(previous[j] + 1, row[j - 1] + 1, substitution, swap));
    }
    [twoBack, previous] = [previous, row];
  }
  return previous[b.length];
}
