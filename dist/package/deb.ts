import { VERSION } from "../../shared/version.ts";
import { filesUnder, tool } from "../build/tools.ts";

const ARCHITECTURES = { x86_64: "amd64", aarch64: "arm64" };

/** Packs a tree, to which it adds `DEBIAN/`. @returns The name of the file in `directory`. */
export async function makeDeb(tree: string, directory: string): Promise<string> {
  const architecture = ARCHITECTURES[Deno.build.arch];
  const files = filesUnder(tree);
  const bytes = files.reduce((sum, path) => sum + Deno.statSync(`${tree}/${path}`).size, 0);

  await tool(["cp", "--recursive", "dist/debian", `${tree}/DEBIAN`]);
  await Deno.writeTextFile(
    `${tree}/DEBIAN/md5sums`,
    await tool(["md5sum", ...files], { cwd: tree }),
  );
  const fields = `Version: ${VERSION}
Architecture: ${architecture}
Installed-Size: ${Math.ceil(bytes / 1024)}
`;
  await Deno.writeTextFile(`${tree}/DEBIAN/control`, fields, { append: true });
  await tool(["chmod", "--recursive", "u=rwX,go=rX", `${tree}/DEBIAN`]);

  const name = `bluechi_${VERSION}_${architecture}.deb`;
  // Every dpkg reads gzip, and xz would take ten times as long.
  await tool([
    "dpkg-deb",
    "--build",
    "--root-owner-group",
    "-Zgzip",
    "-z6",
    tree,
    `${directory}/${name}`,
  ]);
  return name;
}
