import { resolve } from "node:path";
import { RPM_MARKER } from "../../shared/installation/layout.ts";
import { VERSION } from "../../shared/text/version.ts";
import { scratchDirectory, tool } from "../build/tools.ts";
import { addFile, fillIn, type Staged } from "./stage.ts";

export async function makeRpm(staged: Staged, output: string): Promise<string> {
  const { root, target: { machine } } = staged;
  addFile(
    root,
    RPM_MARKER,
    '"bluechi install" and "bluechi uninstall" leave these files to RPM.\n',
  );
  using scratch = await scratchDirectory();
  const spec = `${scratch.path}/bluechi.spec`;
  await Deno.writeTextFile(spec, fillIn("dist/rpm/bluechi.spec", staged));
  const name = `bluechi-${VERSION}-1.${machine}.rpm`;
  const macros = {
    bluechi_version: VERSION,
    bluechi_tree: root,
    _topdir: scratch.path,
    _dbpath: `${scratch.path}/db`,
    _rpmdir: resolve(output),
    _build_name_fmt: name,
  };
  const defines = Object.entries(macros).map(([macro, value]) => `--define=${macro} ${value}`);
  await tool(["rpmbuild", "-bb", "--quiet", `--target=${machine}-linux`, ...defines, spec]);
  return name;
}
