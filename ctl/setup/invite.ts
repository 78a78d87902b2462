// `bluechi invite`: making, listing and withdrawing invitations.
import {
  controllerFiles,
  openIssuer,
  requireKey,
  tlsPortOf,
} from "../../shared/authority/controller_files.ts";
import {
  addInvitation,
  addPatternInvitation,
  idOf,
  isPending,
  withdrawInvitation,
} from "../../shared/authority/invitations.ts";
import { writeNodesConfig } from "../../shared/authority/nodes_config.ts";
import {
  type PatternInvitation,
  recordOf,
  routesTo,
  type State,
} from "../../shared/authority/state.ts";
import { lockState, requireState, saveState } from "../../shared/authority/state_file.ts";
import { CONTROLLER } from "../../shared/config/controller.ts";
import { loadConfig } from "../../shared/config/files.ts";
import { checkNodeName, isNamePattern } from "../../shared/enrolment/names.ts";
import { formatRoute } from "../../shared/enrolment/routes.ts";
import { fingerprintOf, formatToken } from "../../shared/enrolment/token.ts";
import { isDaemonRunning, reloadIfRunning } from "../../shared/installation/daemons.ts";
import { Certificate, timeText } from "../../shared/link/tls/certificate.ts";
import { UserError } from "../../shared/text/errors.ts";
import { globMatcher } from "../../shared/text/glob.ts";
import { printable } from "../../shared/text/printable.ts";
import { parseDuration } from "../../shared/text/time.ts";
import type { Options } from "../cli/options.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { print, printJson } from "../terminal/output.ts";
import { type Column, formatPlainTable } from "../terminal/table.ts";
import { audit, requireRoot } from "./machine.ts";
import { describeGroupChanges, groupsByNode, remark } from "./membership.ts";

/** Makes tokens for this fleet. Where all addresses share a port, 0.2.0 can read them. */
async function tokenMaker(state: State): Promise<(name: string, secret: Uint8Array) => string> {
  const fingerprint = fingerprintOf(Certificate.allIn((await openIssuer(state)).authority)[0]);
  const routes = routesTo(state, tlsPortOf(loadConfig(CONTROLLER).config));
  const [{ port }] = routes;
  const addresses = routes.map((route) => formatRoute(route, port));
  return (name, secret) => formatToken({ name, addresses, port, fingerprint, secret });
}

function termsOf(options: Options): { expires: number; groups: string[] } {
  return {
    expires: Date.now() + Math.ceil(parseDuration(options.value("ttl"))),
    groups: [...new Set(options.list("group"))],
  };
}

async function createForPattern(pattern: string, options: Options): Promise<void> {
  const [terms, uses] = [termsOf(options), Number(options.get("uses"))];
  using _ = await lockState();
  const state = requireState();
  const makeToken = await tokenMaker(state);
  const token = makeToken(pattern, addPatternInvitation(state, { pattern, uses, ...terms }));
  saveState(state);
  await audit("Invite", [pattern], ` for ${uses} machines`);
  const [id, expires] = [
    idOf((state.patternInvitations as PatternInvitation[]).at(-1) as PatternInvitation),
    new Date(terms.expires),
  ];
  if (options.has("json")) return printJson([{ name: pattern, token, expires, id, uses }]);
  print([
    `Up to ${uses} machines named ${pattern} can each run this as root, until ${
      timeText(expires)
    }.`,
    "",
    `./bluechi join ${token}`,
  ]);
}

async function create(names: readonly string[], options: Options): Promise<void> {
  const { expires, groups } = termsOf(options);
  using _ = await lockState();
  const state = requireState();
  const [makeToken, before] = [await tokenMaker(state), groupsByNode()];
  const invited = names.map((name) => {
    const secret = addInvitation(state, name, { expires, groups, isAllowed: before.has(name) });
    return { name, token: makeToken(name, secret), expires: new Date(expires) };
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
  for (const line of describeGroupChanges(before)) {
    remark(`${line}. To change groups without a token, use 'bluechi group'`);
  }
  for (const name of names.filter((name) => recordOf(state, name).key)) {
    remark(`${name} has joined before. If this token is for another machine, evict the node first`);
  }
}

async function withdraw(names: readonly string[], isJson: boolean): Promise<void> {
  using _ = await lockState();
  const state = requireState();
  requireKey();
  const before = groupsByNode();
  for (const name of names) withdrawInvitation(state, name);
  saveState(state);
  writeNodesConfig(state);
  await reloadIfRunning(CONTROLLER);
  await audit("Withdraw", names);
  if (isJson) printJson(names.map((name) => ({ name })));
  else print(names.map((name) => `Withdrew the invitation of ${printable(name)}`));
  describeGroupChanges(before).forEach(remark);
}

function list(isJson: boolean): void {
  const { invitations, patternInvitations = [] } = requireState();
  const expiry = (time: number): { expires: Date; expired: boolean } => ({
    expires: new Date(time),
    expired: time < Date.now(),
  });
  const named = invitations.filter(isPending).map(({ name, expires }) => ({
    name,
    ...expiry(expires),
  }));
  const patterns = patternInvitations.map((it) => ({
    name: it.pattern,
    ...expiry(it.expires),
    id: idOf(it),
    uses: it.uses,
    used: it.joined.length,
    groups: it.groups,
  }));
  const rows: (typeof named[number] & Partial<typeof patterns[number]>)[] = [...named, ...patterns];
  if (isJson) return printJson(rows);
  const columns: Column<typeof rows[number]>[] = [
    { title: "NODE", cell: ({ name }) => name },
    { title: "EXPIRES", cell: (it) => timeText(it.expires) + (it.expired ? " (expired)" : "") },
    { title: "USED", cell: ({ used = 0, uses = 1 }) => `${used} of ${uses}` },
    { title: "ID", cell: ({ id = "-" }) => id },
  ];
  print(formatPlainTable(patterns.length > 0 ? columns : columns.slice(0, 2), rows));
}

/** @throws {UserError} */
function checkUsage(names: readonly string[], options: Options): void {
  const [isList, isWithdrawal, pattern] = [
    options.has("list"),
    options.has("withdraw"),
    options.get("pattern"),
  ];
  if (
    Number(isList) + Number(names.length > 0) + Number(pattern !== undefined) !== 1 ||
    (isList && isWithdrawal)
  ) {
    throw new UserError("Name the nodes to invite, or use --list alone, or --pattern alone");
  }
  if (options.has("group") && (isList || isWithdrawal)) {
    throw new UserError("--group is for new invitations: leave out --list and --withdraw");
  }
  if (options.has("uses") !== (pattern !== undefined && !isWithdrawal)) {
    throw new UserError(
      "A token for many machines needs both --pattern and --uses, as in --pattern 'kiosk-*' --uses 100",
    );
  }
  if (pattern !== undefined) globMatcher(pattern, { classes: true });
  for (const name of names) {
    if (!isNamePattern(name)) checkNodeName(name);
    else if (!isWithdrawal) throw new UserError(`'${name}' is a pattern: use --pattern and --uses`);
  }
}

export async function invite({ operands, options }: Arguments): Promise<void> {
  requireRoot("invite");
  const [names, isJson, pattern] = [
    [...new Set(operands)],
    options.has("json"),
    options.get("pattern"),
  ];
  checkUsage(names, options);
  if (options.has("list")) return list(isJson);
  requireState();
  controllerFiles();
  if (options.has("withdraw")) {
    return await withdraw(pattern === undefined ? names : [pattern], isJson);
  }
  await (pattern === undefined ? create(names, options) : createForPattern(pattern, options));
  if (!await isDaemonRunning(CONTROLLER)) {
    remark("No node can join until bluechi-controller is started");
  }
}
