/** Text of at most `limit` characters. If any were left out, it ends in `...`. */
export function excerpt(text: string, limit = 60): string {
  return text.length > limit ? `${text.slice(0, limit - 3).toWellFormed()}...` : text;
}
