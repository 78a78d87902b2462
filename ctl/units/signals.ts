/** From 1 on, as Linux numbers them on x86 and Arm. */
export const SIGNALS: readonly string[] = (
  "HUP INT QUIT ILL TRAP ABRT BUS FPE KILL USR1 SEGV USR2 PIPE ALRM TERM STKFLT " +
  "CHLD CONT STOP TSTP TTIN TTOU URG XCPU XFSZ VTALRM PROF WINCH IO PWR SYS"
).split(" ");

/** glibc keeps the two before it for itself. */
const FIRST_REAL_TIME_SIGNAL = 34;
export const LAST_REAL_TIME_SIGNAL = 64;

/** As systemd writes it: `TERM`, `RTMIN+3`, or else the number. */
export function signalName(number: number): string {
  const isRealTime = number >= FIRST_REAL_TIME_SIGNAL && number <= LAST_REAL_TIME_SIGNAL;
  return isRealTime
    ? `RTMIN+${number - FIRST_REAL_TIME_SIGNAL}`
    : SIGNALS[number - 1] ?? `${number}`;
}

/** Reads a number, or a name with or without `SIG`. */
export function signalNumber(text: string): number | undefined {
  const name = text.toUpperCase().replace(/^SIG/, "").replace(/^RTMIN$/, "RTMIN+0");
  return Array.from({ length: LAST_REAL_TIME_SIGNAL }, (_, index) => index + 1)
    .find((number) => signalName(number) === name || (/^\d+$/.test(text) && +text === number));
}
