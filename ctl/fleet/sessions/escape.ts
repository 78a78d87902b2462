const [TILDE, DOT, RETURN, NEWLINE] = [..."~.\r\n"].map((character) => character.charCodeAt(0));

/** Watches what is typed for `~.` at the start of a line, as ssh does. `~~` types one tilde. */
export class EscapeFilter {
  #state: "line-start" | "tilde" | "in-line" = "line-start";

  /** The bytes to pass on. Undefined once the escape has been typed. */
  push(typed: Uint8Array): Uint8Array | undefined {
    const passed: number[] = [];
    for (const byte of typed) {
      if (this.#state === "line-start" && byte === TILDE) {
        this.#state = "tilde";
        continue;
      }
      if (this.#state === "tilde" && byte === DOT) return undefined;
      if (this.#state === "tilde" && byte !== TILDE) passed.push(TILDE);
      passed.push(byte);
      this.#state = byte === RETURN || byte === NEWLINE ? "line-start" : "in-line";
    }
    return Uint8Array.from(passed);
  }
}
