import assert from "node:assert/strict";
import { osName } from "./facts.ts";

Deno.test("osName() reads each form that a shell would", () => {
  const cases = [
    ['NAME=x\nPRETTY_NAME="Debian GNU/Linux 13 (trixie)"\n', "Debian GNU/Linux 13 (trixie)"],
    ["PRETTY_NAME=Linux", "Linux"],
    ["PRETTY_NAME='a \\ b'", "a \\ b"],
    ['PRETTY_NAME=first\nPRETTY_NAME="the \\"last\\""\r\n', 'the "last"'],
    ["#PRETTY_NAME=x", undefined],
  ];
  assert.deepEqual(cases.map(([text]) => [text, osName(text)]), cases);
});
