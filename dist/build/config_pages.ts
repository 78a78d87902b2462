// Manual pages for the two config files. They are made of the tables in docs/reference/configuration.md, so
// that each key is explained in one place.
import { escape, item, page, verbatim } from "../../ctl/cli/manual.ts";
import { AGENT } from "../../shared/config/agent.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import type { Role } from "../../shared/config/role.ts";

/** The rows of the first table under a heading, as plain text. */
function tableUnder(manual: string, heading: string): string[][] {
  const section = manual.split(/^#+ /m).find((text) =>
    text.replaceAll("`", "").startsWith(`${heading}\n`)
  );
  const table = section?.match(/^(\|.*\n)+/m)?.[0];
  if (!table) throw new Error(`docs/reference/configuration.md has no table under "${heading}"`);
  return table.replace(/\[([^\]]*)\]\([^)]*\)/g, "$1").replaceAll("`", "").trim().split("\n").slice(
    2,
  )
    .map((line) => line.split("|").slice(1, -1).map((cell) => cell.trim()));
}

function configPage(manual: string, role: Role): [string, string] {
  const keysUnder = (heading: string): string[] =>
    tableUnder(manual, heading).map(([key, fallback, meaning]) =>
      item(`${key}=`, `${meaning}. Default: ${fallback}.`)
    );
  const own = `[${role.program}]`;
  const body = [
    ".SH SYNOPSIS",
    verbatim([role.vendorFile, role.file, `${role.file}.d/*.conf`].join("\n")),
    ".SH DESCRIPTION",
    escape(
      "Each file overrides those above it, key by key. Times are in milliseconds unless a key says otherwise.",
    ),
    escape(
      `"${
        role.program.replace("-", " ")
      } --check" prints the result, and "systemctl reload ${role.program}" applies it.`,
    ),
    ...[`.SH ${escape(own)}`, ...keysUnder(own), ...keysUnder("Either daemon's section")],
    ...role.nodeKeys ? [".SH [node NAME]", ...keysUnder("[node NAME]")] : [],
    ...[
      ".SH SYNTAX",
      ...tableUnder(manual, "Syntax").map(([topic, rule]) => item(topic, `${rule}.`)),
    ],
  ];
  return page(`${role.program}.conf.5`, `the settings of ${role.program}`, body, [
    `${role.program}.1`,
  ]);
}

export function configPages(): [file: string, roff: string][] {
  const manual = Deno.readTextFileSync("docs/reference/configuration.md");
  return [CONTROLLER, AGENT].map((role) => configPage(manual, role));
}
