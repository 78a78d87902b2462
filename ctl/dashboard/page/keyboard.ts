// Shortcuts. Everything can be reached with Tab as well.
/// <reference lib="dom" />
import { formatQuery, parseQuery } from "./query.ts";

function moveFocus(step: 1 | -1): void {
  const rows = [...document.querySelectorAll<HTMLElement>("[data-row]")];
  const current = rows.findIndex((row) => row.contains(document.activeElement));
  rows[current < 0 ? 0 : current + step]?.focus();
}

function clear(search: HTMLInputElement): void {
  search.value = "";
  search.dispatchEvent(new Event("input"));
}

/** From a unit to its node, and from there to the overview. */
function goUp(): void {
  const { node, unit } = parseQuery(location.hash.slice(1));
  location.hash = unit === "" ? "" : formatQuery({ node });
}

function actionFor(key: string, search: HTMLInputElement): (() => void) | undefined {
  const focused = document.activeElement;
  if (key === "Escape") return search.value ? () => clear(search) : goUp;
  if (focused === search) {
    return key === "ArrowDown" || key === "Enter" ? () => moveFocus(1) : undefined;
  }
  // Outside a list the arrows scroll, as ever.
  const inList = Boolean(focused?.closest("[data-row]"));
  if (key === "j" || (key === "ArrowDown" && inList)) return () => moveFocus(1);
  if (key === "k" || (key === "ArrowUp" && inList)) return () => moveFocus(-1);
  if (key === "Enter" && focused?.matches("[data-row]")) {
    return () => focused.querySelector("a")?.click();
  }
  return key === "/" ? () => search.focus() : undefined;
}

export function bindKeys(search: HTMLInputElement): void {
  addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing) return;
    const action = actionFor(event.key, search);
    if (!action) return;
    event.preventDefault();
    action();
  });
}
