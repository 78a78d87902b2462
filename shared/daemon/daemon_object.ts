import { Daemon } from "../api/contract.generated.ts";
import { implement, type Implementation } from "../dbus/server/implementation.ts";
import { NO_JIT_REASON } from "./jit.ts";

/** What both daemons tell about their own process. */
export const DAEMON_IMPLEMENTATION: Implementation<unknown> = implement(Daemon, {
  NoJitReason: () => NO_JIT_REASON,
});
