// stall_handshakes.ts HOST COUNT: runs in a node's network, and holds its connections for a minute.
import { delay } from "../../../shared/async/delay.ts";
import { stallHandshakes } from "./bad_peers.ts";

const [hostname, count] = Deno.args;
using _ = await stallHandshakes(() => Deno.connect({ hostname, port: 842 }), Number(count));
console.log("stalled");
await delay(60_000);
