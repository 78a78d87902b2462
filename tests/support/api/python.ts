import type { Node } from "../cluster/mod.ts";

/** Runs a script whose later lines are indented to sit in a test, and gives its output. */
export function runPython(node: Node, script: string): Promise<string> {
  const indent = /\n +/.exec(script)?.[0] ?? "\n";
  return node.mustRun(["/usr/bin/python3", "-c", script.replaceAll(indent, "\n")]);
}
