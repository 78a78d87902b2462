// What `--dry-run` prints for one node.
import { structuredPatch } from "diff";
import { type FileChange, needsBytes } from "../../../shared/files/change.ts";
import type { FileSource } from "../../../shared/files/source.ts";
import { readText } from "../../../shared/files/text.ts";
import type { Deployment } from "../../../shared/helper/protocol.ts";
import { formatBytes } from "../../../shared/text/bytes.ts";
import { printableText } from "../../terminal/output.ts";
import { type Colour, paint } from "../../terminal/style.ts";
import { actionOf } from "./transactions.ts";

/** Two unrelated texts would take long to compare, and their diff would help nobody. */
const MAX_EDITS = 2000;
const COLOURS: Record<string, Colour> = { "+": "green", "-": "red", "@": "cyan" };

function heading(change: FileChange): string {
  const { path, before, after } = change;
  const mode = before && after && before.mode !== after.mode && after.type === "file"
    ? `, mode ${before.mode.toString(8)} to ${after.mode.toString(8)}`
    : "";
  const detail = after?.type === "link"
    ? ` -> ${after.target}`
    : after?.type === "file"
    ? ` (${formatBytes(after.size)}${mode})`
    : "";
  return `Would ${actionOf(change)} ${path}${
    (after ?? before)?.type === "directory" ? "/" : detail
  }`;
}

function difference(path: string, before: string | undefined, after: string | undefined): string[] {
  if (typeof before !== "string" || after === undefined) return [];
  const patch = structuredPatch(path, path, before, after, "", "", {
    context: 3,
    maxEditLength: MAX_EDITS,
  });
  return patch?.hunks.flatMap(({ oldStart, oldLines, newStart, newLines, lines }) => [
    `@@ -${oldLines && oldStart},${oldLines} +${newLines && newStart},${newLines} @@`,
    ...lines,
  ]) ?? ["(too different to show)"];
}

/** @param source The tree that would be deployed. Without it, no contents are compared. */
export async function preview(deployment: Deployment, source?: FileSource): Promise<string[]> {
  const { changes, restarted, stopped, reloaded = [], texts = {}, sources = {} } = deployment;
  // A node of 0.2.0 sends the text of any file, without looking at who may read it.
  const keepsSecrets = deployment.reloaded !== undefined;
  const lines: string[] = [];
  for (const change of changes) {
    const { path, before, after } = change;
    // The node names the entry by its number, so that it cannot have any other file read here.
    const entry = keepsSecrets && after?.type === "file"
      ? source?.entries[sources[path]]
      : undefined;
    const text = source && entry?.type === "file"
      ? await readText(entry.size, source.read(sources[path]))
      : undefined;
    const diff = difference(path, before?.type === "file" ? texts[path] : "", text);
    if (diff.length === 0 && text !== undefined && text === texts[path] && needsBytes(change)) {
      diff.push("(only a secret differs, or an edit by hand)");
    }
    lines.push(
      paint("bold", printableText(heading(change))),
      ...diff.map((line) => paint(COLOURS[line[0]], printableText(line))),
    );
  }
  for (
    const [verb, units] of [["stop", stopped], ["restart", restarted], [
      "reload",
      reloaded,
    ]] as const
  ) {
    if (units.length > 0) {
      lines.push(paint("bold", printableText(`Would ${verb} ${units.join(" ")}`)));
    }
  }
  return lines;
}
