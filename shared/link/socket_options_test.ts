import assert from "node:assert/strict";
import { socketOption, sockets } from "./descriptors.ts";
import { tuneListeners } from "./socket_options.ts";

const SO_KEEPALIVE = 9;
const OPTIONS = { keepAliveTime: 1, keepAliveInterval: 1, keepAliveCount: 6, receiveErrors: true };

Deno.test("a connection that came before its listener was tuned is tuned too", async () => {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const { port } = listener.addr;
  using _early = await Deno.connect({ port });
  const onAccepted = tuneListeners(port, OPTIONS);
  using _accepted = await listener.accept();
  const keepAlives = () =>
    [...sockets(256)].filter(([, name]) => name.port === port)
      .map(([descriptor]) => socketOption(descriptor, SO_KEEPALIVE)[0]).sort();
  assert.deepEqual(keepAlives(), [0, 1]);
  onAccepted();
  assert.deepEqual(keepAlives(), [1, 1]);
});
