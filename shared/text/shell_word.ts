/** Quotes a word if a shell would split or expand it, as `systemctl show` does. */
export function shellWord(word: string): string {
  if (word !== "" && !/[\0- \x7f"\\`$*?['()<>|&;!]/.test(word)) return word;
  const escaped = word.replace(/["\\`$]/g, "\\$&").replaceAll("\n", "\\n").replaceAll("\t", "\\t");
  return `"${escaped}"`;
}
