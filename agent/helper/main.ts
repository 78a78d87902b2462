// `bluechi __node`: the helper that `ctl cp`, `deploy` and their kin run on a node, as a command like
// any other. So no daemon writes a file or runs a program for them.
import { write } from "../../ctl/terminal/output.ts";
import { interruption } from "../../ctl/terminal/stopping.ts";
import { Channel } from "../../shared/files/channel.ts";
import { receiveCopy } from "../../shared/files/receive.ts";
import { Source } from "../../shared/files/source.ts";
import { HELPER_VERSION, type RequestName, type Requests } from "../../shared/helper/protocol.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { VERSION } from "../../shared/text/version.ts";
import { deploy } from "./deployments/deploy.ts";
import { history } from "./deployments/history.ts";
import { rollback } from "./deployments/rollback.ts";
import { StepFailure } from "./deployments/step_failure.ts";
import { expectMessage, type Operator } from "./requester.ts";
import { inspect, upgrade } from "./upgrade.ts";

const READ_BYTES = 1024 * 1024;

type Handler<Name extends RequestName> = (
  operator: Operator,
  settings: Requests[Name]["settings"],
) => Promise<Requests[Name]["result"]>;

const HANDLERS: { [Name in RequestName]: Handler<Name> } = {
  async receive(operator, settings) {
    return receiveCopy(operator, (await expectMessage(operator, "offer")).entries, settings);
  },
  async send(operator, { path, recursive }) {
    const source = await Source.scan(path, { recursive });
    await operator.send({ type: "offer", entries: source.entries });
    await source.send(operator, (await expectMessage(operator, "want")).files);
    return null;
  },
  deploy,
  upgrade,
  rollback,
  history: () => Promise.resolve(history()),
  inspect,
};

function openOperator(): Operator {
  const buffer = new Uint8Array(READ_BYTES);
  const read = async (): Promise<Uint8Array> => {
    const length = await Deno.stdin.read(buffer);
    if (length === null) throw new UserError("the operator's side has ended early");
    return buffer.subarray(0, length);
  };
  return new Channel(read, (bytes) => {
    write(bytes);
    return Promise.resolve(true);
  });
}

export async function main([version, name, settings]: string[]): Promise<number> {
  const operator = openOperator();
  // An orderly exit removes a half-written file. A deployment's guard sees to the rest.
  interruption().then(Deno.exit);
  try {
    if (version !== HELPER_VERSION || !Object.hasOwn(HANDLERS, name)) {
      throw new UserError(`bluechi ${VERSION} on this node cannot do that: upgrade it`);
    }
    const result = await HANDLERS[name as RequestName](operator, JSON.parse(settings) as never);
    await operator.send({ type: "done", result });
    return 0;
  } catch (error) {
    const { state, log } = error instanceof StepFailure ? error : {} as Partial<StepFailure>;
    await operator.send({ type: "failed", message: messageOf(error), state, log });
    return 1;
  }
}
