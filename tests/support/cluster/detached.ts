import { fileURLToPath } from "node:url";

/** The command that runs one of this directory's shell scripts. */
export function script(name: string, ...args: string[]): string[] {
  return ["sh", fileURLToPath(new URL(name, import.meta.url)), ...args];
}

/**
 * Starts a program that Ctrl-C does not reach and that does not keep this process alive.
 * @returns It and the first thing that it prints, which is empty if it ended instead.
 */
export async function startDetached(
  command: string[],
  stdin: "piped" | "null",
): Promise<{ child: Deno.ChildProcess; greeting: string }> {
  const child = new Deno.Command("setsid", { args: command, stdin, stdout: "piped" }).spawn();
  const reader = child.stdout.getReader();
  const { value } = await reader.read();
  await reader.cancel();
  child.unref();
  return { child, greeting: new TextDecoder().decode(value).trim() };
}
