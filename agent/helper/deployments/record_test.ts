import assert from "node:assert/strict";
import { inEffect, surplusPaths } from "./record.ts";

/** A history from words: `d` is a deployment, `x` one that was undone, and a number a rollback of that one. */
function historyOf(words: string) {
  return words.split(" ").map((word, at) => ({
    id: at + 1,
    directory: `${at + 1}`,
    isConfirmed: !word.startsWith("x"),
    record: /\d/.test(word)
      ? { kind: "rollback", undoes: Number(word.replace("x", "")) }
      : { kind: "deploy" },
  }));
}

Deno.test("inEffect() leaves out what was undone or rolled back, and the rollbacks", () => {
  const ids = (words) => inEffect(historyOf(words)).map(({ id }) => id);
  assert.deepEqual(ids("d x d d 4"), [1, 3]);
  assert.deepEqual(ids("d d x2"), [1, 2]);
});

Deno.test("surplusPaths() keeps the copies of five deployments and of the last rollback", () => {
  assert.deepEqual(surplusPaths(historyOf("d d d d d d d 7 x")), ["1/files", "7/files", "9/files"]);
});

Deno.test("surplusPaths() keeps a deployment in effect through any number of failed ones", () => {
  const paths = surplusPaths(historyOf(`d${" x".repeat(51)}`));
  assert.deepEqual(paths.slice(0, 2), ["2", "3/files"]);
});
