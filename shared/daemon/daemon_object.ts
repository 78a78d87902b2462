import { Daemon } from "../api/contract.generated.ts";
import type { Configured } from "../config/mod.ts";
import { implement, type Implementation } from "../dbus/server/implementation.ts";
import type { TlsContext } from "../link/tls/tls_context.ts";
import { log } from "../log/mod.ts";
import { VERSION } from "../text/version.ts";
import { NO_JIT_REASON } from "./jit.ts";

/** What a daemon runs with, beyond what it has read from its configuration. */
export interface Running {
  readonly tlsContext: TlsContext | undefined;
  /** Set once `SwitchController` has overruled the files. */
  readonly switchedTo?: string | undefined;
}

// Taken while the module loads, since a sandboxed daemon can no longer ask.
const PROGRAM_DIRECTORY = Deno.build.standalone
  ? Deno.execPath().replace(/\/[^/]*$/, "")
  : `${import.meta.dirname}`;

/** What both daemons tell about their own process. */
export function daemonImplementation(
  configured: Configured<unknown>,
  running: Running,
): Implementation<unknown> {
  return implement(Daemon, {
    ListSettings(_, call): void {
      const { switchedTo } = running;
      call.reply([
        configured.inForce().map(({ node, key, value, origin }) => {
          if (key === "LogLevel" && value !== log.level) {
            return [node, key, log.level, "SetLogLevel"];
          }
          if (key === "ControllerAddress" && switchedTo) {
            return [node, key, switchedTo, "SwitchController"];
          }
          return [node, key, value, origin];
        }),
      ]);
    },
    ListCertificates(_, call): void {
      const { chain = [], authorities = [] } = running.tlsContext?.credentials ?? {};
      const files = Object.entries({ TLSCertFile: chain, TLSCAFile: authorities });
      call.reply([files.flatMap(([key, all]) => all.map((it): [string, string] => [key, it.pem]))]);
    },
    Flags: () => new Map(configured.flags),
    NoJitReason: () => NO_JIT_REASON,
    ProgramDirectory: () => PROGRAM_DIRECTORY,
    Version: () => VERSION,
  });
}
