// `bluechi invite`: making, listing and withdrawing invitations.
import {
  controllerFiles,
  openIssuer,
  requireKey,
} from "../../shared/authority/controller_files.ts";
import {
  addInvitation,
  isPending,
  withdrawInvitation,
} from "../../shared/authority/invitations.ts";
import { writeNodesConfig } from "../../shared/authority/nodes_config.ts";
import { recordOf } from "../../shared/authority/state.ts";
import { lockState, requireState, saveState } from "../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { loadConfig } from "../../shared/config/files.ts";
import { checkNodeName } from "../../shared/enrolment/names.ts";
import { fingerprintOf, formatToken } from "../../shared/enrolment/token.ts";
import { isDaemonRunning, reloadIfRunning } from "../../shared/installation/daemons.ts";
import { Certificate, timeText } from "../../shared/link/tls/certificate.ts";
import { UserError } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import { parseDuration } from "../../shared/text/time.ts";
import type { Options } from "../cli/options.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { print, printJson, printToStderr } from "../terminal/output.ts";
import { formatPlainTable } from "../terminal/table.ts";
import { audit, requireRoot } from "./machine.ts";

async function create(names: readonly string[], options: Options): Promise<void> {
  const [ttl, groups] = [parseDuration(options.value("ttl")), [...new Set(options.list("group"))]];
  using _ = await lockState();
  const state = requireState();
  const fingerprint = fingerprintOf(Certificate.allIn((await openIssuer(state)).authority)[0]);
  const { nodes, tlsPort, controllerPort } = loadConfig(CONTROLLER).config;
  const allowed = new Set(nodes.map(({ name }) => name));
  const expires = Date.now() + Math.ceil(ttl);

  const invited = names.map((name) => {
    const secret = addInvitation(state, name, { expires, groups, isAllowed: allowed.has(name) });
    const port = tlsPort ?? controllerPort;
    const token = formatToken({ name, addresses: state.addresses, port, fingerprint, secret });
    return { name, token, expires: new Date(expires) };
  });
  saveState(state);
  writeNodesConfig(state);
  await reloadIfRunning(CONTROLLER);
  await audit("Invite", names);

  if (options.has("json")) printJson(invited);
  else {
    print(
      `Run each line as root on its node. It works once, until ${timeText(new Date(expires))}.`,
    );
    print(
      invited.flatMap(({ name, token }) => ["", `# ${printable(name)}`, `./bluechi join ${token}`]),
    );
  }
  for (const name of names.filter((name) => recordOf(state, name).key)) {
    printToStderr(
      `bluechi: ${
        printable(name)
      } has joined before. If this token is for another machine, evict the node first`,
    );
  }
  if (!await isDaemonRunning(CONTROLLER)) {
    printToStderr("bluechi: No node can join until bluechi-controller is started");
  }
}

async function withdraw(names: readonly string[], isJson: boolean): Promise<void> {
  using _ = await lockState();
  const state = requireState();
  requireKey();
  for (const name of names) withdrawInvitation(state, name);
  saveState(state);
  writeNodesConfig(state);
  await reloadIfRunning(CONTROLLER);
  await audit("Withdraw", names);
  if (isJson) printJson(names.map((name) => ({ name })));
  else print(names.map((name) => `Withdrew the invitation of ${printable(name)}`));
}

function list(isJson: boolean): void {
  const pending = requireState().invitations.filter(isPending)
    .map(({ name, expires }) => ({
      name,
      expires: new Date(expires),
      expired: expires < Date.now(),
    }));
  if (isJson) return printJson(pending);
  print(formatPlainTable([
    { title: "NODE", cell: ({ name }) => name },
    { title: "EXPIRES", cell: (it) => timeText(it.expires) + (it.expired ? " (expired)" : "") },
  ], pending));
}

export async function invite({ operands, options }: Arguments): Promise<void> {
  requireRoot("invite");
  const [names, isJson] = [[...new Set(operands)], options.has("json")];
  if (
    options.has("list") !== (names.length === 0) || (options.has("list") && options.has("withdraw"))
  ) {
    throw new UserError("Name the nodes to invite, or use --list alone");
  }
  if (options.has("group") && (options.has("list") || options.has("withdraw"))) {
    throw new UserError("--group is for new invitations: leave out --list and --withdraw");
  }
  names.forEach(checkNodeName);
  if (options.has("list")) return list(isJson);
  requireState();
  controllerFiles();
  if (options.has("withdraw")) await withdraw(names, isJson);
  else await create(names, options);
}
