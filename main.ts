// Picks a role from the first argument and loads only that role: start-up time and memory both
// grow with every module read.
import { ignoreDebugSignal } from "./shared/os/debug_signal.ts";
import { messageOf } from "./shared/text/errors.ts";
import { printable } from "./shared/text/printable.ts";

function fail(error: unknown): never {
  console.error(`bluechi: ${printable(messageOf(error))}`);
  Deno.exit(1);
}

async function runRole(words: string[]): Promise<number> {
  const [role, ...args] = words;
  switch (role) {
    case "controller":
    case "bluechi-controller":
      return (await import("./controller/main.ts")).main(args);
    case "agent":
    case "bluechi-agent":
      return (await import("./agent/main.ts")).main(args);
    case "ctl":
      return (await import("./ctl/fleet/main.ts")).main(args);
    case "bluechictl":
      return (await import("./ctl/fleet/legacy/main.ts")).main(args);
    case "is-online":
    case "bluechi-is-online":
      return (await import("./ctl/is_online/main.ts")).main(args, role);
    case "proxy":
    case "bluechi-proxy":
      return (await import("./ctl/proxy/main.ts")).main(args);
    case "__complete":
      return (await import("./ctl/completion/main.ts")).main(args);
    // Units and other machines start these two. Their names are released.
    case "__enrol":
      if (args[0] === "renew") return (await import("./agent/renewal/main.ts")).main();
      return (await import("./controller/authority/main.ts")).main(args);
    case "__catch-up":
      return (await import("./controller/catch_up/main.ts")).main();
    case "__ansible":
      return (await import("./ctl/ansible/main.ts")).main(args);
    case "__node":
      return (await import("./agent/helper/main.ts")).main(args);
    case "--":
      return runRole(args);
    case "help":
      return runRole([...args, "--help"]);
    default:
      return (await import("./ctl/main.ts")).main(words);
  }
}

// A daemon replaces these two with its own.
globalThis.onerror = (event) => fail((event as ErrorEvent).error);
globalThis.onunhandledrejection = (event) => fail(event.reason);

try {
  if (!Deno.env.has("BLUECHI_USR1_BLOCKED")) ignoreDebugSignal();
  Deno.exit(await runRole(Deno.args));
} catch (error) {
  fail(error);
}
