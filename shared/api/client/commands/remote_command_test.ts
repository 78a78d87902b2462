import assert from "node:assert/strict";
import { DBusError, ErrorName } from "../../../dbus/errors.ts";
import { RemoteCommand } from "./remote_command.ts";

/** A node that refuses the first write with this error, and has no output. */
async function commandThatIsRefused(errorName: string) {
  const taken = Promise.withResolvers();
  let writes = 0;
  const commands = {
    StartCommand: () => Promise.resolve(),
    ReadCommand: (...args) =>
      new Promise((_, reject) =>
        args.at(-1).signal.onabort = () => reject(args.at(-1).signal.reason)
      ),
    WriteCommand(_unit, offset, bytes) {
      if (writes++ === 0) return Promise.reject(new DBusError(errorName, "Refused"));
      taken.resolve([...bytes]);
      return Promise.resolve([offset + BigInt(bytes.length), false]);
    },
  };
  return { command: await RemoteCommand.start({ commands }, ["cat"]), taken: taken.promise };
}

Deno.test("a write that a full link refuses is sent again", async () => {
  const { command, taken } = await commandThatIsRefused(ErrorName.LimitsExceeded);
  await command.write(Uint8Array.of(1, 2));
  assert.deepEqual(await taken, [1, 2]);
});

Deno.test("a write that fails for good ends the read that is waiting", async () => {
  const { command } = await commandThatIsRefused(ErrorName.Failed);
  const reading = command.read();
  await command.write(Uint8Array.of(1));
  await assert.rejects(reading, /no known result\. Refused/);
});
