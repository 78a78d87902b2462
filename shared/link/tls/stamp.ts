// What a fleet's own authority writes into a certificate's serial number. The date at which such a
// certificate begins says nothing: it is 1970, for the sake of nodes that boot without a clock.

/** In hex: a marker, the generation, the time of issue, and six random bytes. */
const SERIAL = /^626c31([\da-f]{10})([\da-f]{12})[\da-f]{12}$/;

export interface Stamp {
  /** Each eviction of a node raises the generation that its certificates must have. */
  readonly generation: number;
  /** In milliseconds since 1970. */
  readonly issued: number;
}

export function stampOf(serial: string): Stamp | undefined {
  const [, generation, issued] = SERIAL.exec(serial) ?? [];
  return issued
    ? { generation: parseInt(generation, 16), issued: parseInt(issued, 16) }
    : undefined;
}

export function serialFor({ generation, issued }: Stamp): string {
  const hex = (number: number, digits: number): string => number.toString(16).padStart(digits, "0");
  return `626c31${hex(generation, 10)}${hex(issued, 12)}${
    crypto.getRandomValues(new Uint8Array(6)).toHex()
  }`;
}
