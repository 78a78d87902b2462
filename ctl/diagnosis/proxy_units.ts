// The names of the units that stand in for a unit on another node.

export function proxyUnit(node: string, unit: string): string {
  return `bluechi-proxy@${node}_${unit}`;
}

/** Such as `db1_postgresql.service`, if this is a proxy's name. */
export function proxyInstance(unit: string): string | undefined {
  return /^bluechi-proxy@(.+_.+)$/.exec(unit)?.[1];
}

/** Splits an instance at the first `_` that ends a node's name, or else at the very first. */
export function splitInstance(
  instance: string,
  isNode: (name: string) => boolean = () => true,
): { node: string; unit: string } {
  const cuts = [...instance.matchAll(/_/g)].map(({ index }) => index);
  const cut = cuts.find((at) => isNode(instance.slice(0, at))) ?? cuts[0];
  return { node: instance.slice(0, cut), unit: instance.slice(cut + 1) };
}
