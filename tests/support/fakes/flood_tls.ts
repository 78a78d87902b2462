// flood_tls.ts HOST: runs in a node's network, and begins TLS handshakes without a certificate as
// fast as they end, for a minute. Each line on its input is answered with how many have ended.
import { connect } from "node:tls";

const AT_ONCE = 100;
let ended = 0;

function shakeHands(): void {
  const socket = connect({ host: Deno.args[0], port: 842, rejectUnauthorized: false });
  socket.on("secureConnect", () => (ended++, socket.destroy())).on("error", () => {});
  socket.on("close", shakeHands);
}

for (let index = 0; index < AT_ONCE; index++) shakeHands();
setTimeout(() => Deno.exit(), 60_000);
for await (const _ of Deno.stdin.readable) console.log(`ended ${ended}`);
