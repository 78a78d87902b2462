/** An address as people write it. A socket for both families puts `::ffff:` before an IPv4 one. */
export function plainIp(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/, "");
}
