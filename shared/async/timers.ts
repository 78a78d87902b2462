// Deno's `setTimeout` is Node's, whose first use loads a stack of modules: 15 ms and 2 MB. So the
// daemons and the quick commands take their timers from here, and switch to the runtime's own.

export interface Timer {
  cancel(): void;
  /** Lets the process end while this timer is pending. */
  unref(): void;
}

type StartTimer = (callback: () => void, ms: number, repeats: boolean) => Timer;

/** The timers beneath Node's. They are not a public API. */
interface RuntimeTimers {
  createSystemTimer(callback: () => void, ms: number, keepsAlive: boolean): object;
  createSystemInterval(callback: () => void, ms: number, keepsAlive: boolean): object;
  cancelTimer(timer: object): void;
  unrefTimer(timer: object): void;
}

/** A timer set for longer than this fires at once. It is over 24 days. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

let start: StartTimer = (callback, ms, repeats) => {
  const timer = repeats ? setInterval(callback, ms) : setTimeout(callback, ms);
  return { cancel: () => clearTimeout(timer), unref: () => timer.unref() };
};

export function setTimer(callback: () => void, ms: number): Timer {
  return start(callback, ms, false);
}

export function setRepeatingTimer(callback: () => void, ms: number): Timer {
  return start(callback, ms, true);
}

/** Switches later timers to the runtime's own. @returns False if this runtime does not have them. */
export function useRuntimeTimers(): boolean {
  const core: RuntimeTimers | undefined = Reflect.get(Deno, Reflect.get(Deno, "internal"))?.core;
  if (!core?.createSystemTimer) return false;
  start = (callback, ms, repeats) => {
    const timer = core[repeats ? "createSystemInterval" : "createSystemTimer"](callback, ms, true);
    return { cancel: () => core.cancelTimer(timer), unref: () => core.unrefTimer(timer) };
  };
  return true;
}
