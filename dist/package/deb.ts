import { NOTICES_PATH } from "../../shared/installation/shipped.ts";
import { VERSION } from "../../shared/text/version.ts";
import { filesUnder, tool } from "../build/tools.ts";
import { addFile, fillIn, type Staged } from "./stage.ts";

const SCRIPTS = ["postinst", "prerm", "postrm"];

export async function makeDeb(staged: Staged, output: string): Promise<string> {
  const { root, target: { debianArchitecture } } = staged;
  addFile(root, "usr/share/doc/bluechi/copyright", Deno.readFileSync(`${root}/${NOTICES_PATH}`));
  const files = filesUnder(root);
  const bytes = files.reduce((sum, path) => sum + Deno.statSync(`${root}/${path}`).size, 0);

  addFile(root, "DEBIAN/md5sums", await tool(["md5sum", ...files], { cwd: root }));
  const fields = `Version: ${VERSION}
Architecture: ${debianArchitecture}
Installed-Size: ${Math.ceil(bytes / 1024)}
`;
  addFile(root, "DEBIAN/control", fillIn("dist/debian/control", staged) + fields);
  for (const name of SCRIPTS) {
    addFile(root, `DEBIAN/${name}`, fillIn(`dist/debian/${name}`, staged));
    Deno.chmodSync(`${root}/DEBIAN/${name}`, 0o755);
  }

  const name = `bluechi_${VERSION}_${debianArchitecture}.deb`;
  // Every dpkg reads gzip, and xz would take ten times as long.
  const build = ["dpkg-deb", "--build", "--root-owner-group", "-Zgzip", "-z6"];
  await tool([...build, root, `${output}/${name}`]);
  return name;
}
