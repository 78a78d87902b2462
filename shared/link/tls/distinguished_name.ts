import { type Element, elementsOf } from "./der.ts";

// Object identifiers, as encoded.
const COMMON_NAME = "550403";
const EMAIL_ADDRESS = "2a864886f70d010901";

/** By ASN.1 tag: T61String and BMPString. The other types of string in use are UTF-8. */
const ENCODINGS: Record<number, string> = { 0x14: "latin1", 0x1e: "utf-16be" };

/** The subject or the issuer of a certificate. */
export class DistinguishedName {
  readonly commonNames: string[] = [];
  readonly emailAddresses: string[] = [];
  /** Each relative name, in a form that ignores case, spacing and the type of string. */
  readonly #parts: string[];

  /** @throws {Error} If it is malformed. */
  constructor({ content }: Element) {
    this.#parts = elementsOf(content).map((set) => {
      const attributes = elementsOf(set.content).map((attribute) => this.#read(attribute));
      return JSON.stringify(attributes.sort());
    });
  }

  get isEmpty(): boolean {
    return this.#parts.length === 0;
  }

  equals(other: DistinguishedName): boolean {
    return this.#parts.length === other.#parts.length && this.isWithin(other);
  }

  isWithin(base: DistinguishedName): boolean {
    return base.#parts.every((part, index) => part === this.#parts[index]);
  }

  #read({ content }: Element): string {
    const [type, value] = elementsOf(content);
    const [id, text] = [type.content.toHex(), textOf(value)];
    if (id === COMMON_NAME) this.commonNames.push(text);
    if (id === EMAIL_ADDRESS) this.emailAddresses.push(text);
    return `${id}=${asciiLowerCase(text).replace(/[\t-\r ]+/g, " ").replace(/^ | $/g, "")}`;
  }
}

/** The name in a GeneralName that has the tag for a directory name. @throws {Error} */
export function directoryIn({ content }: Element): DistinguishedName {
  return new DistinguishedName(elementsOf(content)[0]);
}

export function textOf({ tag, content }: Element): string {
  return new TextDecoder(ENCODINGS[tag] ?? "utf-8", { ignoreBOM: true }).decode(content);
}

/** `toLowerCase` would also turn the Kelvin sign into a `k`. */
export function asciiLowerCase(text: string): string {
  return text.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}
