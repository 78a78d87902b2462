/** What a node signs with its present key, to get a certificate for its next. */
export function renewalRequest(name: string, key: Uint8Array): Uint8Array {
  return Uint8Array.of(...new TextEncoder().encode(`bluechi renew ${name} `), ...key);
}
