// Other programs get only the variables that they need. Deno refuses to start a listed program
// while one such as LD_LIBRARY_PATH is set, and others would change output that we parse.

const KEPT = [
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

/** A program that is ready to run. It must be listed under `run` in deno.json. */
export function program(
  name: string,
  args: readonly string[],
  options: Pick<Deno.CommandOptions, "signal"> = {},
): Deno.Command {
  const streams = { stdin: "null", stdout: "piped", stderr: "piped" } as const;
  return new Deno.Command(name, { ...options, ...streams, args: [...args], clearEnv: true, env });
}
