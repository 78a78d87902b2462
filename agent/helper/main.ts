// `bluechi __node`: the helper that `ctl cp`, `deploy` and their kin run on a node, as a command like
// any other. So no daemon writes a file or runs a program for them.
import { Channel } from "../../shared/files/channel.ts";
import { receiveCopy } from "../../shared/files/receive.ts";
import { scanFiles } from "../../shared/files/scan.ts";
import { sendFiles } from "../../shared/files/transfer.ts";
import { type HelperInvocation, parseHelperWords } from "../../shared/helper/invocation.ts";
import type { RequestName, Requests } from "../../shared/helper/protocol.ts";
import { HELPER_VERSION, tooOldMessage } from "../../shared/helper/versions.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { VERSION } from "../../shared/text/version.ts";
import { deploy } from "./deployments/deploy.ts";
import { history } from "./deployments/history.ts";
import { rollback } from "./deployments/rollback.ts";
import { StepFailure } from "./deployments/step_failure.ts";
import { expectFiles, expectMessage, type Requester } from "./requester.ts";
import { checkSettings, isRequestName } from "./schema.ts";
import { inspect, upgrade } from "./upgrade.ts";

const READ_BYTES = 1024 * 1024;
const SIGTERM_EXIT_CODE = 143;

type Handler<Name extends RequestName> = (
  requester: Requester,
  settings: Requests[Name]["settings"],
) => Promise<Requests[Name]["result"]>;

const HANDLERS: { [Name in RequestName]: Handler<Name> } = {
  receive: async (requester, settings) => receiveCopy(await expectFiles(requester), settings),
  async send(requester, { path, recursive }) {
    const source = await scanFiles(path, { recursive });
    await requester.send({ type: "offer", entries: source.entries });
    await sendFiles(requester, source, await expectMessage(requester, "want"));
    return null;
  },
  deploy,
  upgrade,
  rollback,
  history: () => Promise.resolve(history()),
  inspect,
};

function openRequester(): Requester {
  const buffer = new Uint8Array(READ_BYTES);
  const read = async (): Promise<Uint8Array> => {
    const length = await Deno.stdin.read(buffer);
    if (length === null) throw new UserError("the client has ended early");
    return buffer.subarray(0, length);
  };
  return new Channel(read, (bytes) => {
    // If the client has gone, the work goes on and ends in order.
    try {
      while (bytes.length > 0) bytes = bytes.subarray(Deno.stdout.writeSync(bytes));
    } catch {
      return Promise.resolve(false);
    }
    return Promise.resolve(true);
  });
}

async function serve(requester: Requester, invocation: HelperInvocation): Promise<unknown> {
  const { version, name } = invocation;
  if (!["1", HELPER_VERSION].includes(version) || !isRequestName(name)) {
    throw new UserError(tooOldMessage(VERSION));
  }
  const { settings } = version === "1" ? invocation : await expectMessage(requester, "request");
  return HANDLERS[name](requester, checkSettings({ ...invocation, name }, settings) as never);
}

export async function main(words: string[]): Promise<number> {
  const requester = openRequester();
  // An orderly exit removes a half-written file. A deployment's guard does the rest.
  Deno.addSignalListener("SIGTERM", () => Deno.exit(SIGTERM_EXIT_CODE));
  try {
    await requester.send({ type: "done", result: await serve(requester, parseHelperWords(words)) });
    return 0;
  } catch (error) {
    const { state, log } = error instanceof StepFailure ? error : {} as Partial<StepFailure>;
    await requester.send({ type: "failed", message: messageOf(error), state, log });
    return 1;
  }
}
