import { VERSION } from "../../shared/text/version.ts";
import { TAR, tool } from "../build/tools.ts";
import type { Staged } from "./stage.ts";

export async function makeTarball({ root, target }: Staged, output: string): Promise<string> {
  const name = `bluechi-${VERSION}-linux-${target.machine}.tar.gz`;
  await tool([...TAR, "-czf", `${output}/${name}`, "-C", root, "etc", "usr", "var"]);
  return name;
}
