// Just enough DER to read a certificate. It accepts only the one valid encoding of each element.

export interface Element {
  readonly tag: number;
  readonly content: Uint8Array;
}

const LONG_FORM = 0x80;

/** Splits bytes into elements. @throws {RangeError} Unless they fill the bytes exactly. */
export function elementsOf(bytes: Uint8Array): Element[] {
  const elements: Element[] = [];
  for (let position = 0; position < bytes.length;) {
    const tag = bytes[position++];
    let length = bytes[position++];
    if (length >= LONG_FORM) {
      const digits = bytes.subarray(position, position += length - LONG_FORM);
      length = digits.reduce((sum, digit) => sum * 256 + digit, 0);
      if (length < LONG_FORM || digits[0] === 0) throw new RangeError("A length is not minimal");
    }
    if (!(position + length <= bytes.length)) throw new RangeError("An element is cut short");
    elements.push({ tag, content: bytes.subarray(position, position += length) });
  }
  return elements;
}

/** The elements inside the one element that fills `bytes`. @throws {RangeError} */
export function childrenOf(bytes: Uint8Array): Element[] {
  const elements = elementsOf(bytes);
  if (elements.length !== 1) throw new RangeError("Expected exactly one element");
  return elementsOf(elements[0].content);
}
