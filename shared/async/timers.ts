// Deno's `setTimeout` is Node's, whose first use loads a stack of modules: a tenth of a daemon's
// start-up time, and 3 MB. The runtime's own timers lie beneath it, but are not a public API.

interface RuntimeTimers {
  createSystemTimer(callback: () => void, ms: number, keepsAlive: boolean): object;
  createSystemInterval(callback: () => void, ms: number, keepsAlive: boolean): object;
  cancelTimer(timer: object): void;
  unrefTimer(timer: object): void;
}

function runtimeTimers(): RuntimeTimers | undefined {
  const internals = Reflect.get(Deno, Reflect.get(Deno, "internal"));
  const core: Partial<RuntimeTimers> = internals?.core ?? {};
  const parts = [
    core.createSystemTimer,
    core.createSystemInterval,
    core.cancelTimer,
    core.unrefTimer,
  ];
  return parts.every(Boolean) ? core as RuntimeTimers : undefined;
}

/** Puts the global timer functions on the runtime's own. Where those have moved, nothing changes. */
export function useLightTimers(): void {
  const core = runtimeTimers();
  if (core === undefined) return;

  class Timer {
    constructor(readonly handle: object) {}

    unref(): this {
      core?.unrefTimer(this.handle);
      return this;
    }
  }
  const starter = (create: RuntimeTimers["createSystemTimer"]) => {
    return (callback: () => void, ms = 0): Timer => new Timer(create(callback, ms, true));
  };
  const clear = (timer?: Timer): void => timer && core.cancelTimer(timer.handle);

  Object.assign(globalThis, {
    setTimeout: starter(core.createSystemTimer),
    setInterval: starter(core.createSystemInterval),
    clearTimeout: clear,
    clearInterval: clear,
  });
}
