import { Client } from "../../shared/api/client/client.ts";
import { connectWithOwnStack } from "../../shared/api/client/own_stack.ts";
import { poll } from "../../shared/async/poll.ts";
import {
  controllerFiles,
  requireKey,
  updateController,
} from "../../shared/authority/controller_files.ts";
import { NODES_DROP_IN } from "../../shared/authority/nodes_config.ts";
import { updateStandby } from "../../shared/authority/standbys.ts";
import type { Standby } from "../../shared/authority/state.ts";
import { lockState, requireState, saveState } from "../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { checkHost } from "../../shared/enrolment/names.ts";
import { readIfPresent } from "../../shared/files/replace.ts";
import { reloadIfRunning } from "../../shared/installation/daemons.ts";
import { messageOf, UserError } from "../../shared/text/errors.ts";
import { plainIp } from "../../shared/text/ip_address.ts";
import { printable } from "../../shared/text/printable.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { print } from "../terminal/output.ts";
import { audit, requireRoot } from "./machine.ts";

/** For the next node to renew. One in plain text never will. */
const PATIENCE_MS = 20_000;
const POLL_MS = 250;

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

/** @returns The earliest expiry of a certificate that was issued with the standby's addresses. */
async function record(standby: Standby): Promise<number> {
  using _ = await lockState();
  const state = requireState();
  const standbys = [...new Map([...state.standbys, standby].map((it) => [it.name, it])).values()];
  if (JSON.stringify(standbys) !== JSON.stringify(state.standbys)) {
    Object.assign(state, { standbys, changed: Date.now() });
  }
  saveState(state);
  await updateController(state, controllerFiles());
  // A certificate counts in whole seconds.
  return Math.floor((state.changed + state.lifetime) / 1000) * 1000;
}

/** Waits while online nodes renew their certificates. @returns The nodes that have not. */
async function awaitRenewals(expiry: number): Promise<string[]> {
  await using client = new Client(await connectWithOwnStack("system"));
  let [fewest, giveUpAt] = [Infinity, Infinity];
  return await poll(async () => {
    const renewed = new Set(
      (await client.listCertificates())
        .filter(({ kind, expires }) => kind === "node" && +expires >= expiry).map(({ name }) =>
          name
        ),
    );
    const behind = (await client.listNodes()).filter(({ name }) => !renewed.has(name));
    if (behind.length < fewest) {
      [fewest, giveUpAt] = [behind.length, performance.now() + PATIENCE_MS];
    }
    const isOver = performance.now() > giveUpAt ||
      behind.every(({ status }) => status !== "online");
    return isOver && behind.map(({ name }) => name);
  }, { interval: POLL_MS }) ?? [];
}

export async function addStandby({ operands: [name], options }: Arguments): Promise<void> {
  requireRoot("standby");
  requireState();
  requireKey();
  const [seen, given] = [await addressOf(name), options.list("address")];
  const addresses = given.length > 0 ? given : [seen];
  addresses.forEach(checkHost);

  // First as it is, so that no node is told of a controller that cannot be set up.
  await updateStandby(name, configFiles()).catch((error) => {
    throw new UserError(`Cannot make ${name} a standby: ${messageOf(error)}`);
  });
  const expiry = await record({ name, addresses });
  await updateStandby(name);
  await reloadIfRunning(CONTROLLER);
  await audit("Standby", [name]);
  print(printable(`${name} runs a second controller, at ${addresses.join(", ")}.`));
  const behind = await awaitRenewals(expiry);
  if (behind.length === 0) return print("Every node knows of it.");
  print(printable(`These nodes do not know of it yet: ${behind.join(" ")}`));
  print("One that has joined learns when it is next online, by renewing its certificate.");
}
