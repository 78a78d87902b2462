// The page changes nothing itself, so it offers the commands that do.
/// <reference lib="dom" />
import { type Child, html } from "./dom.ts";
import { heading, type Scene } from "./parts.ts";

export function commandsPanel({ commands }: Scene): Child[] {
  if (commands.length === 0) return [];
  const items = commands.map((line) =>
    html(
      "li",
      { "data-key": line },
      html("code", {}, line),
      html("button", { "aria-label": `Copy ${line}` }, "Copy"),
    )
  );
  return [heading("Commands"), html("ul", { class: "commands" }, ...items)];
}

export function bindCopyButtons(panel: HTMLElement): void {
  panel.addEventListener("click", ({ target }) => {
    const code = target instanceof HTMLButtonElement && target.previousElementSibling;
    if (!code) return;
    // A page that came over plain HTTP has no clipboard. There the selection can be copied by hand.
    getSelection()?.selectAllChildren(code);
    navigator.clipboard?.writeText(code.textContent ?? "").catch(() => {});
  });
}
