/** An address as people write it. A socket for both families puts `::ffff:` before an IPv4 one. */
export function plainIp(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/, "");
}

export function isLoopback(address: string): boolean {
  return address === "::1" || plainIp(address).startsWith("127.");
}
