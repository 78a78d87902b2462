/** A longer line is passed on in pieces, so that memory stays bounded. */
const MAX_LINE_LENGTH = 1024 * 1024;

/** Turns a stream's bytes into lines of text. */
export class LineSplitter {
  readonly #decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  #partial = "";

  /** The lines that these bytes complete. */
  push(bytes: Uint8Array): string[] {
    const lines = this.#decoder.decode(bytes, { stream: true }).split("\n");
    lines[0] = this.#partial + lines[0];
    this.#partial = lines[lines.length - 1].length < MAX_LINE_LENGTH ? lines.pop() as string : "";
    return lines;
  }

  /** A last line that has no end. */
  end(): string[] {
    const rest = this.#partial + this.#decoder.decode();
    return rest === "" ? [] : [rest];
  }
}
