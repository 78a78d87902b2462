import assert from "node:assert/strict";
import { Journal } from "../../shared/api/contract.generated.ts";
import { encodeBody } from "../../shared/dbus/codec/body.ts";
import { JournalReaders } from "./journal_readers.ts";

Deno.test("OpenJournal is answered, and its reader closed, if its caller leaves meanwhile", () => {
  const happened: string[] = [];
  let [leave, answer] = [];
  const readers = new JournalReaders({
    callerOf: () => ({ name: ":1.5", uid: 1000 }),
    whenGone: (_, onGone) => (leave = onGone, () => {}),
  });
  const node = {
    name: "pump",
    request: (_method, _args, onReply) => answer = onReply,
    post: ({ name }, args) => happened.push(`${name} ${args}`),
  };
  readers.handlers.OpenJournal(node, { fail: () => happened.push("answered") });
  leave();
  answer(encodeBody(Journal.methods.OpenJournal.out.signature, [7]));
  assert.deepEqual(happened, ["CloseJournal 7", "answered"]);
});
