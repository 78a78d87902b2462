// `bluechi ctl render`: shows a release as a node would get it. It needs no fleet, and reads no secret.

import { ARCHITECTURES } from "../../../shared/api/client/commands/release.ts";
import { Application, type RenderedRelease } from "../../../shared/applications/application.ts";
import { describeRelease } from "../../../shared/applications/release.ts";
import { readSource } from "../../../shared/applications/source.ts";
import { octal } from "../../../shared/files/change.ts";
import { placeFile } from "../../../shared/files/draft.ts";
import { ensureDirectory, realPath } from "../../../shared/files/replace.ts";
import { readText } from "../../../shared/files/text.ts";
import { exists } from "../../../shared/os/exists.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import { splitList } from "../../cli/options.ts";
import type { Arguments } from "../../cli/subcommand.ts";
import { print, printableText, printJson } from "../../terminal/output.ts";
import { paint } from "../../terminal/style.ts";
import { printWarning } from "../deployments/helper_plan.ts";

async function writeTree(
  directory: string,
  { entries, read, release }: RenderedRelease,
): Promise<void> {
  if (exists(directory)) {
    throw new UserError(`${directory} exists: name a new directory for --output`);
  }
  ensureDirectory(directory);
  const root = realPath(directory);
  for (const [index, entry] of [...entries.entries()].slice(1)) {
    const mode = (release.rules[entry.path]?.mode ?? entry.mode) & 0o777 |
      (entry.type === "directory" ? 0o700 : 0);
    await placeFile(`${root}/${entry.path}`, { ...entry, mode }, read(index));
  }
}

export async function render({ operands: [directory], options }: Arguments): Promise<number> {
  const name = options.get("node");
  if (!name) throw new UserError("Name the node to render for, as in --node web1");
  const application = new Application(await readSource(directory, printWarning), printWarning);
  const groups = options.all("group").flatMap(splitList);
  const architecture = options.get("architecture") ??
    ARCHITECTURES[Deno.build.arch];
  const rendered = application.render({ name, groups, architecture }, application.masks);
  const { entries, release } = rendered;
  const output = options.get("output");
  if (output !== undefined) await writeTree(output, rendered);

  const files = [];
  for (const [index, entry] of entries.entries()) {
    const { mode = entry.mode, owner = entry.type === "directory" ? "" : "root:root" } =
      release.rules[entry.path] ?? {};
    if (entry.type === "directory" && !(entry.path in release.rules)) continue;
    const text = entry.type === "file"
      ? await readText(entry.size, rendered.read(index))
      : undefined;
    const target = entry.type === "link" ? entry.target : undefined;
    files.push({
      path: `/${entry.path}`,
      type: entry.type,
      mode: octal(mode),
      owner,
      target,
      text,
    });
  }
  const { name: app, version, id, units, reload, validate, check } = release;
  if (options.has("json")) {
    printJson({ node: name, app, version, release: id, units, reload, validate, check, files });
  } else {
    print(printable(`${describeRelease(release)} for ${name}`));
    for (
      const [key, value] of Object.entries({
        units: units.join(" "),
        reload: reload.join(" "),
        validate,
        check,
      })
    ) {
      if (value) print(printable(`${key}: ${value}`));
    }
    for (const { path, mode, owner, target, text = "" } of output === undefined ? files : []) {
      print([
        "",
        paint(
          "bold",
          printable(`# ${path} ${target === undefined ? `${mode} ${owner}` : `-> ${target}`}`),
        ),
      ]);
      if (text !== "") print(text.replace(/\n$/, "").split("\n").map(printableText));
    }
  }
  return 0;
}
