/** Reads yes or no in any of systemd's spellings. */
export function parseBoolean(text: string): boolean | undefined {
  if (/^(1|y|yes|t|true|on)$/i.test(text)) return true;
  return /^(0|n|no|f|false|off)$/i.test(text) ? false : undefined;
}

/** As in C, `0x` starts a hexadecimal number and `0` an octal one. */
export function parseCInteger(word: string): bigint | undefined {
  const [, sign, digits] = /^([+-]?)(0x[\da-f]+|0b[01]+|0o?[0-7]+|0|[1-9]\d*)$/i.exec(word) ?? [];
  if (digits === undefined) return undefined;
  return BigInt(digits.replace(/^0(?=\d)/, "0o")) * (sign === "-" ? -1n : 1n);
}
