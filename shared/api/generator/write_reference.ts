// Writes interfaces as a Markdown reference.
import type { ArgumentSource, InterfaceSource } from "./read_xml.ts";

function list(args: ArgumentSource[]): string {
  return args.map(({ name, type }) => `${name} ${type}`).join(", ");
}

/** Members get a paragraph each: their signatures are too wide for a table. */
function section(title: string, entries: [heading: string, doc: string][]): string[] {
  if (entries.length === 0) return [];
  return [`### ${title}`, entries.map(([heading, doc]) => `- ${heading}<br>${doc}`).join("\n")];
}

function describe({ name, doc, methods, signals, properties }: InterfaceSource): string[] {
  return [
    `## ${name}`,
    doc,
    ...section(
      "Methods",
      methods.map((method) => {
        const results = method.out.length > 0 ? ` -> ${list(method.out)}` : "";
        const access = method.viewerAllowed ? " (viewers)" : "";
        return [`\`${method.name}(${list(method.in)})${results}\`${access}`, method.doc];
      }),
    ),
    ...section("Signals", signals.map((s) => [`\`${s.name}(${list(s.args)})\``, s.doc])),
    ...section("Properties", properties.map((p) => [`\`${p.name} ${p.type}\` (${p.kind})`, p.doc])),
  ];
}

/** A page that opens with `introduction` and then describes each interface. */
export function writeReference(introduction: string, interfaces: InterfaceSource[]): string {
  const notice = "<!-- Made from shared/api/ by `deno task generate`. Edit the sources. -->";
  return [notice, introduction, ...interfaces.flatMap(describe)].join("\n\n") + "\n";
}
