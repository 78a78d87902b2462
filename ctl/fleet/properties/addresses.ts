// The networks of `IPAddressAllow=` and `IPAddressDeny=`, to and from text.

export type Network = [family: number, address: Uint8Array, prefixLength: number];

const AF_INET = 2;
const AF_INET6 = 10;

const NAMED_NETWORKS = new Map(Object.entries({
  "any": ["0.0.0.0/0", "::/0"],
  "localhost": ["127.0.0.0/8", "::1/128"],
  "link-local": ["169.254.0.0/16", "fe80::/64"],
  "multicast": ["224.0.0.0/4", "ff00::/8"],
}));

/** The shortest spelling of an IPv6 address, if it is one. */
function shortIpv6(text: string): string | undefined {
  return /^[\da-f:.]+$/i.test(text)
    ? URL.parse(`tcp://[${text}]`)?.hostname.slice(1, -1)
    : undefined;
}

export function formatAddress([family, address, prefixLength]: Network): string {
  const groups = address.toHex().replace(/.{4}(?!$)/g, "$&:");
  return `${family === AF_INET ? address.join(".") : shortIpv6(groups)}/${prefixLength}`;
}

function bytesOf(text: string): Uint8Array | undefined {
  if (/^((0|[1-9]\d*)\.){3}(0|[1-9]\d*)$/.test(text)) {
    const numbers = text.split(".").map(Number);
    return numbers.every((number) => number < 256) ? Uint8Array.from(numbers) : undefined;
  }
  const [head, tail = []] = shortIpv6(text)?.split("::").map((it) => it.match(/\w+/g) ?? []) ?? [];
  if (head === undefined) return undefined;
  const groups = [...head, ...Array(8 - head.length - tail.length).fill(""), ...tail];
  return Uint8Array.fromHex(groups.map((group) => group.padStart(4, "0")).join(""));
}

function parseNetwork(text: string): Network | undefined {
  const [, host = "", prefix] = /^([^/]+)(?:\/(\d+))?$/.exec(text) ?? [];
  const address = bytesOf(host);
  if (address === undefined || Number(prefix) > 8 * address.length) return undefined;
  return [address.length === 4 ? AF_INET : AF_INET6, address, Number(prefix ?? 8 * address.length)];
}

export function parseNetworks(text: string): Network[] | undefined {
  const networks = (text.match(/\S+/g) ?? []).flatMap((word) => NAMED_NETWORKS.get(word) ?? [word])
    .map(parseNetwork);
  return networks.every((network) => network !== undefined) ? networks : undefined;
}
