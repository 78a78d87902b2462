// Other programs get only the variables that they need. Deno refuses to start a listed program
// while one such as LD_LIBRARY_PATH is set, and others would change output that we parse.

const KEPT = [
  "HOME",
  "PATH",
  "TZ",
  "XDG_RUNTIME_DIR",
  "DBUS_SESSION_BUS_ADDRESS",
  "DBUS_SYSTEM_BUS_ADDRESS",
];

// Taken while the module loads, since a sandboxed daemon can no longer ask.
const env = Object.fromEntries(
  Object.entries(Deno.env.toObject()).filter(([name]) => KEPT.includes(name)),
);

/** Starts a program that is listed under `run` in deno.json, with its output on pipes. */
export function startProgram(
  name: string,
  args: readonly string[],
  signal?: AbortSignal,
): Deno.ChildProcess {
  const streams = { stdin: "null", stdout: "piped", stderr: "piped" } as const;
  return new Deno.Command(name, { ...streams, args: [...args], clearEnv: true, env, signal })
    .spawn();
}

/** Runs such a program, and returns its standard output. @throws {Error} With its standard error. */
export async function runProgram(name: string, args: string[], timeout?: number): Promise<string> {
  const signal = timeout === undefined ? undefined : AbortSignal.timeout(timeout);
  const { success, stdout, stderr } = await startProgram(name, args, signal).output();
  const text = new TextDecoder().decode(success ? stdout : stderr);
  if (success) return text;
  throw new Error(text.trim() || (signal?.aborted ? "it does not answer" : "it gave no reason"));
}
