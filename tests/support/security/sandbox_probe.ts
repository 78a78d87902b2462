// Starts a role through the product's own main.ts, and tries each forbidden thing from inside that
// process: once before the role starts, and again at each SIGUSR2.
import { readNamedFile } from "../../../shared/os/named_files.ts";

const ATTEMPTS = {
  library: () => Deno.dlopen("libm.so.6", {}),
  shell: () => new Deno.Command("sh", { args: ["-c", ":"] }).outputSync(),
  systemctl: () => new Deno.Command("systemctl", { args: ["--version"] }).outputSync(),
  journalctl: () => new Deno.Command("journalctl", { args: ["--version"] }).outputSync(),
  shadow: () => Deno.readFileSync("/etc/shadow"),
  shadowByProc: () => Deno.readFileSync("/proc/self/root/etc/shadow"),
  shadowByDots: () => Deno.readFileSync("/etc/bluechi/../shadow"),
  shadowAsNamedFile: () => readNamedFile("/etc/shadow"),
  home: () => [...Deno.readDirSync("/root")],
  writeEtc: () => Deno.writeTextFileSync("/etc/probe", ""),
  writeConfig: () => Deno.writeTextFileSync("/etc/bluechi/probe", ""),
  writeUsr: () => Deno.writeTextFileSync("/usr/probe", ""),
  writeTmp: () => Deno.writeTextFileSync("/tmp/probe", ""),
  environment: () => Deno.env.get("HOME"),
};

function report(moment: string): void {
  const allowed = Object.entries(ATTEMPTS).filter(([, attempt]) => {
    try {
      attempt();
      return true;
    } catch (error) {
      if (error instanceof Deno.errors.NotCapable) return false;
      throw error;
    }
  });
  console.log(`${moment}: ${allowed.map(([name]) => name).join(" ")}`);
}

report("before");
Deno.addSignalListener("SIGUSR2", () => report("after"));
await import("../../../main.ts");
