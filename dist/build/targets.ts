import { UserError } from "../../shared/text/errors.ts";

/** A kind of machine, as each tool names it. */
export interface Target {
  triple: string;
  /** As `uname -m` and RPM have it. */
  machine: string;
  debianArchitecture: string;
  /** The npm package that holds Deno for it. */
  runtimePackage: string;
  /** The dynamic loader, whose path the ABI fixes. */
  loader: string;
  elfMachine: number;
}

export const TARGETS: readonly Target[] = [{
  triple: "x86_64-unknown-linux-gnu",
  machine: "x86_64",
  debianArchitecture: "amd64",
  runtimePackage: "@deno/linux-x64-glibc",
  loader: "/lib64/ld-linux-x86-64.so.2",
  elfMachine: 62,
}, {
  triple: "aarch64-unknown-linux-gnu",
  machine: "aarch64",
  debianArchitecture: "arm64",
  runtimePackage: "@deno/linux-arm64-glibc",
  loader: "/lib/ld-linux-aarch64.so.1",
  elfMachine: 183,
}];

/** Finds a target by any of its names. Without one, it is this machine's. @throws {UserError} */
export function findTarget(name: string = Deno.build.target): Target {
  const target = TARGETS.find((it) =>
    [it.triple, it.machine, it.debianArchitecture].includes(name)
  );
  if (target) return target;
  const known = TARGETS.map(({ machine }) => machine).join(" or ");
  throw new UserError(`Cannot build for "${name}": expected ${known}`);
}

export function isNative({ triple }: Target): boolean {
  return triple === Deno.build.target;
}
