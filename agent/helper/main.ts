// `bluechi __node`: the helper that `ctl cp`, `deploy`, `shell` and their kin run on a node, as a command like
// any other. So no daemon writes a file or runs a program for them.
import { type HelperInvocation, parseHelperWords } from "../../shared/helper/invocation.ts";
import type { RequestName, Requests } from "../../shared/helper/protocol.ts";
import { HELPER_VERSION, tooOldMessage } from "../../shared/helper/versions.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { VERSION } from "../../shared/text/version.ts";
import { rollback, undeploy } from "./applications/go_back.ts";
import { release } from "./applications/release.ts";
import { verify } from "./applications/verify.ts";
import { receive, send } from "./copy.ts";
import { deploy } from "./deployments/deploy.ts";
import { history, survey } from "./deployments/history.ts";
import { recover } from "./deployments/recovery.ts";
import { Requester } from "./requester.ts";
import { checkSettings, isRequestName } from "./schema.ts";
import { StepFailure } from "./step_failure.ts";
import { inspect, upgrade } from "./upgrade.ts";

const SIGTERM_EXIT_CODE = 143;

type Handler<Name extends RequestName> = (
  requester: Requester,
  settings: Requests[Name]["settings"],
  invocation: HelperInvocation,
) => Promise<Requests[Name]["result"]>;

const HANDLERS: { [Name in RequestName]: Handler<Name> } = {
  receive,
  send,
  deploy,
  release,
  undeploy,
  verify,
  upgrade,
  rollback,
  history,
  survey: () => Promise.resolve(survey()),
  inspect,
  shell: async (...args) => (await import("./sessions/shell.ts")).shell(...args),
  forward: async (...args) => (await import("./sessions/forward.ts")).forward(...args),
  ansible: async (...args) => (await import("./sessions/ansible.ts")).ansible(...args),
};

async function serve(requester: Requester, invocation: HelperInvocation): Promise<unknown> {
  const { version, name } = invocation;
  if (!["1", HELPER_VERSION].includes(version) || !isRequestName(name)) {
    throw new UserError(tooOldMessage(VERSION));
  }
  const request = version === "1" ? undefined : await requester.expect("request");
  const { settings } = request ?? invocation;
  requester.compresses = request?.takesZstd === true;
  return HANDLERS[name](
    requester,
    checkSettings({ ...invocation, name }, settings) as never,
    invocation,
  );
}

export async function main(words: string[]): Promise<number> {
  if (words[0] === "recover") return recover(words[1] === "boot");
  const requester = new Requester();
  // An orderly exit removes a half-written file. A deployment's guard does the rest.
  Deno.addSignalListener("SIGTERM", () => Deno.exit(SIGTERM_EXIT_CODE));
  try {
    await requester.send({ type: "done", result: await serve(requester, parseHelperWords(words)) });
    return 0;
  } catch (error) {
    const { log, ending } = error instanceof StepFailure ? error : {} as Partial<StepFailure>;
    await requester.send({ type: "failed", message: messageOf(error), log, ...ending });
    return 1;
  }
}
