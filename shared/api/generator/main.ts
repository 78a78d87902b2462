// Regenerates the typed contract and the API reference from the introspection XML.
import { type InterfaceSource, readInterfaces } from "./read_xml.ts";
import { writeContract } from "./write_contract.ts";
import { writeReference } from "./write_reference.ts";

const API = "shared/api";

function readFolder(folder: string): InterfaceSource[] {
  const directory = `${API}/interfaces/${folder}`;
  return [...Deno.readDirSync(directory)]
    .filter(({ name }) => name.endsWith(".xml"))
    .flatMap(({ name }) => readInterfaces(Deno.readTextFileSync(`${directory}/${name}`)))
    .sort((a, b) => a.name < b.name ? -1 : 1);
}

function referenceOf(folder: string): string {
  const introduction = Deno.readTextFileSync(`${API}/interfaces/${folder}/introduction.md`);
  return writeReference(introduction, readFolder(folder));
}

const outputs = {
  [`${API}/contract.generated.ts`]: writeContract(readFolder("public")),
  [`${API}/internal.generated.ts`]: writeContract(readFolder("internal")),
  [`${API}/systemd.generated.ts`]: writeContract(readFolder("systemd")),
  "docs/reference/api.md": referenceOf("public"),
  "docs/internals/wire-protocol.md": referenceOf("internal"),
};

for (const [path, text] of Object.entries(outputs)) Deno.writeTextFileSync(path, text);
const args = ["fmt", "--quiet", ...Object.keys(outputs)];
Deno.exit((await new Deno.Command("deno", { args }).spawn().status).code);
