import { Client } from "../../shared/api/client/client.ts";
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import {
  controllerFiles,
  requireKey,
  updateController,
} from "../../shared/authority/controller_files.ts";
import { NODES_DROP_IN } from "../../shared/authority/nodes_config.ts";
import { updateStandby } from "../../shared/authority/standbys.ts";
import { reachableAt, type Standby, type State } from "../../shared/authority/state.ts";
import { lockState, requireState, saveState } from "../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { readIfPresent } from "../../shared/files/replace.ts";
import { reloadIfRunning } from "../../shared/installation/daemons.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { plainIp } from "../../shared/text/ip_address.ts";
import { printable } from "../../shared/text/printable.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { print } from "../terminal/output.ts";
import { outlastLastCertificate, reportWhoKnows } from "./await_renewals.ts";
import { audit, requireRoot } from "./machine.ts";

async function addressOf(name: string): Promise<string> {
  await using client = new Client(await connectWithOwnStack("system"));
  const node = (await client.listNodes()).find((it) => it.name === name);
  if (node?.status === "online") return plainIp(node.ip);
  throw new UserError(`'${name}' is not an online node: invite it, and have it join first`);
}

function configFiles(): Record<string, string> {
  const directory = `${CONTROLLER.file}.d`;
  const dropIns = [...Deno.readDirSync(directory)].map(({ name }) => `${directory}/${name}`)
    .filter((path) => path.endsWith(".conf") && path !== NODES_DROP_IN);
  return Object.fromEntries([CONTROLLER.file, ...dropIns].flatMap((path) => {
    const text = readIfPresent(path);
    return text === undefined ? [] : [[path, text]];
  }));
}

async function record(standby: Standby): Promise<State> {
  using _ = await lockState();
  const state = requireState();
  const standbys = [...new Map([...state.standbys, standby].map((it) => [it.name, it])).values()];
  if (JSON.stringify(standbys) !== JSON.stringify(state.standbys)) {
    await outlastLastCertificate(state);
    Object.assign(state, { standbys, changed: Date.now() });
  }
  saveState(state);
  await updateController(state, controllerFiles());
  return state;
}

export async function addStandby({ operands: [name], options }: Arguments): Promise<void> {
  requireRoot("standby");
  requireState();
  requireKey();
  const [seen, given] = [await addressOf(name), options.list("address")];
  const { addresses, ports } = reachableAt(given.length > 0 ? given : [seen]);

  // First as it is, so that no node is told of a controller that cannot be set up.
  await updateStandby(name, configFiles()).catch((error) => {
    throw new UserError(`Cannot make ${name} a standby: ${messageOf(error)}`);
  });
  const state = await record({ name, addresses, ...Object.keys(ports).length > 0 && { ports } });
  await updateStandby(name);
  await reloadIfRunning(CONTROLLER);
  await audit("Standby", [name]);
  print(printable(`${name} runs a second controller, at ${given.join(", ") || seen}.`));
  await reportWhoKnows(state);
}
