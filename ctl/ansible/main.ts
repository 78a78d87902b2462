// `bluechi __ansible SOCKET`: what Ansible's connection plugin leaves running, as ssh does with
// ControlPersist. Each connection to the socket names a node, and then runs one command there.
import { useRuntimeTimers } from "../../shared/async/timers.ts";
import { relay } from "../../shared/helper/sockets.ts";
import { bestEffort, UserError } from "../../shared/text/errors.ts";
import { Channel } from "../../shared/transfer/channel.ts";
import { placeOf } from "../cli/connect.ts";
import { Options } from "../cli/options.ts";
import { describeFailure, nameHost } from "../fleet/failure.ts";
import { Listening } from "../fleet/sessions/listening.ts";
import { print } from "../terminal/output.ts";
import { interruption } from "../terminal/stopping.ts";
import { IdleTimer } from "./idle_timer.ts";
import { type Destination, SessionPool } from "./session_pool.ts";

/** Its sessions keep it running too. */
const OWN_IDLE_MS = 2000;

type Request = Destination & { readonly type: "connect" | "reset" };
/** With `wasOpen`, an earlier session has ended, and a new one may well work. */
type Failure = { readonly type: "failed"; readonly message: string; readonly wasOpen: boolean };

async function serve(socket: Deno.Conn, pool: SessionPool, host: string): Promise<void> {
  const buffer = new Uint8Array(1024);
  const read = async (): Promise<Uint8Array> =>
    buffer.subarray(
      0,
      await socket.read(buffer) ?? await Promise.reject(new UserError("no request")),
    );
  const plugin = new Channel<Request, Failure>(
    read,
    (bytes) => socket.write(bytes).then(() => true),
  );
  const request = await plugin.receive();
  if (request.type === "reset") return pool.retire(request);

  let wasOpen = false;
  await pool.use(request, async (stream) => {
    wasOpen = true;
    await relay(socket, stream);
  }).catch((error) => {
    const message = nameHost(describeFailure(error, request.node), error, host);
    return plugin.send({ type: "failed", message, wasOpen });
  });
}

export async function main([path]: string[]): Promise<number> {
  useRuntimeTimers();
  const place = placeOf(new Options([]));
  const ownIdleness = new IdleTimer(OWN_IDLE_MS);
  await using pool = new SessionPool(place, ownIdleness);
  using listening = await Listening.at({ transport: "unix", path });
  listening.accept(async (socket) => {
    using _ = ownIdleness.hold();
    // A plugin that has gone needs no answer.
    await serve(socket, pool, place.host).catch(() => {});
    bestEffort(() => socket.close());
  }, () => {});
  print("ready");
  await Promise.race([ownIdleness.expired, interruption()]);
  return 0;
}
