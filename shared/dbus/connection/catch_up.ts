// The runtime finishes at most 128 reads and writes in a turn of the event loop, and not in the order
// in which their sockets became ready. Timers run in every turn. So in a process that is short of
// CPU, a timer can take a peer for silent whose bytes have long been waiting.
import { delay } from "../../async/delay.ts";

const BUSY_TURN_TRANSFERS = 64;
/** Even with a backlog, a few timers in a row can fire with no read between them. */
const CALM_TURNS = 16;
/** A client that keeps the process busy must not keep a dead peer for ever. */
const MAX_TURNS = 2000;

let transfers = 0;

/** Counts a finished read or write. */
export function noteTransfer(): void {
  transfers++;
}

/** Resolves once the bytes that have arrived by now have been read, on every connection. */
export async function catchUp(): Promise<void> {
  for (let turn = 0, calm = 0; turn < MAX_TURNS && calm < CALM_TURNS; turn++) {
    const before = transfers;
    await delay(1);
    calm = transfers - before < BUSY_TURN_TRANSFERS ? calm + 1 : 0;
  }
}
