// Builds and updates elements. A string only ever becomes a text node, never markup.
/// <reference lib="dom" />

export type Child = Node | string | false;
type Attributes = Readonly<Record<string, string | number | false>>;

function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) element.setAttribute(name, String(value));
  }
  element.append(...children.filter((child) => child !== false));
  return element;
}

export function html(tag: string, attributes: Attributes = {}, ...children: Child[]): HTMLElement {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** An element of index.html. */
export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

function identityOf(node: Node): string {
  return `${node.nodeName} ${node instanceof Element ? node.getAttribute("data-key") : null}`;
}

function patchNode(old: Node, fresh: Node): void {
  if (old.isEqualNode(fresh)) return;
  if (!(old instanceof Element && fresh instanceof Element)) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  patchChildren(old, [...fresh.childNodes]);
}

function patchChildren(parent: Element, wanted: Node[]): void {
  const spare = Map.groupBy(parent.childNodes, identityOf);
  const children = wanted.map((fresh) => {
    const old = spare.get(identityOf(fresh))?.shift();
    if (old) patchNode(old, fresh);
    return old ?? fresh;
  });
  for (const unused of [...spare.values()].flat()) unused.remove();
  children.forEach((child, index) => {
    const present = parent.childNodes[index] ?? null;
    if (present !== child) parent.insertBefore(child, present);
  });
}

/**
 * Gives `parent` these children by changing only what differs, so that an update takes neither the
 * focus nor a selection from the reader. `data-key` tells like siblings apart.
 */
export function patch(parent: Element, ...children: Child[]): void {
  const focused = document.activeElement as HTMLElement | null;
  patchChildren(parent, [...html("div", {}, ...children).childNodes]);
  // Moving an element blurs it.
  if (focused !== document.activeElement) focused?.focus({ preventScroll: true });
}
