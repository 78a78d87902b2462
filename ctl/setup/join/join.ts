// `bluechi join`. It can be cut off anywhere and run again: the key is kept from before the token
// is first sent, and the controller answers the same key as often as it is asked.
import { AGENT } from "../../../shared/config/agent.ts";
import { loadConfig, section } from "../../../shared/config/files.ts";
import { AGENT_DROP_IN, configureAgent } from "../../../shared/enrolment/agent_config.ts";
import { checkNodeName, isNamePattern } from "../../../shared/enrolment/names.ts";
import {
  installIdentity,
  newKey,
  publicKeyOf,
  standardFiles,
} from "../../../shared/enrolment/tls_files.ts";
import {
  fingerprintOf,
  parseToken,
  routesOf,
  sha256,
  type Token,
} from "../../../shared/enrolment/token.ts";
import { readIfPresent, replaceFile } from "../../../shared/files/replace.ts";
import { TLS_DIRECTORY } from "../../../shared/link/enrolment.ts";
import { loadCredentials } from "../../../shared/link/tls/credentials.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt, UserError } from "../../../shared/text/errors.ts";
import { globMatcher } from "../../../shared/text/glob.ts";
import { printable } from "../../../shared/text/printable.ts";
import { parseDuration } from "../../../shared/text/time.ts";
import { Options } from "../../cli/options.ts";
import type { Arguments } from "../../cli/subcommand.ts";
import { print } from "../../terminal/output.ts";
import {
  install,
  isInstalled,
  requireRoot,
  requireSystemd,
  warnOfVolatileState,
} from "../machine.ts";
import { remark } from "../membership.ts";
import { isAgentOnline, startAgent } from "../start_agent.ts";
import { findController, patiently, requestCertificate, type Waiting } from "./request.ts";

/** Holds the hash of the token with which this machine has joined. */
const JOINED_FILE = `${TLS_DIRECTORY}/joined`;
const METERED_DROP_IN = `${AGENT.file}.d/90-metered.conf`;
const CLOCK_TOLERANCE_MS = 10 * 60_000;

async function readToken({ operands: [operand], options }: Arguments): Promise<Token> {
  const given = options.get("file") ?? operand ?? "-";
  if (given === "-") {
    if (Deno.stdin.isTerminal()) {
      throw new UserError("Give the token that 'bluechi invite' has printed");
    }
    return parseToken(await new Response(Deno.stdin.readable).text());
  }
  // A token must not be printed as the name of a file that is missing.
  const isFile = exists(given) || (options.has("file") && !/bluechi\d+_/.test(given));
  return parseToken(isFile ? attempt("read", given, () => Deno.readTextFileSync(given)) : given);
}

/** The name that this machine joins under. @throws {UserError} If the token is not for it. */
function nameFor(token: Token, given: string | undefined): string {
  const isPattern = isNamePattern(token.name);
  const name = given ?? (isPattern ? Deno.hostname() : token.name);
  checkNodeName(name);
  if (isPattern ? globMatcher(token.name, { classes: true })(name) : name === token.name) {
    return name;
  }
  throw new UserError(
    isPattern
      ? `This token is for names like '${token.name}', and not for '${name}': set the host name, or use --name`
      : `This token is for '${token.name}': leave out --name`,
  );
}

function waitingOf(options: Options): Waiting {
  const said = new Set<string>();
  return {
    until: performance.now() + parseDuration(options.value("timeout")),
    onWait(lacks, cause): void {
      if (!said.has(lacks)) {
        remark(`Waiting for ${lacks} (--timeout ${options.value("timeout")}). ${cause}`);
      }
      said.add(lacks);
    },
  };
}

/** @throws {UserError} If this machine is a working node under another name, or of another fleet. */
async function checkNotInUse({ fingerprint }: Token, name: string): Promise<void> {
  const { nodeName, tls } = loadConfig(AGENT).config;
  if (!await isAgentOnline()) return;
  const isSameFleet = !tls ||
    loadCredentials(tls, "node").authorities.map(fingerprintOf).includes(fingerprint);
  if (nodeName === name && isSameFleet) return;
  const what = isSameFleet ? `'${nodeName}'` : `'${nodeName}' of another fleet`;
  throw new UserError(
    `This machine is already online as ${what}: use --force to make it '${name}'`,
  );
}

/** In a file of its own, since a renewal writes the other anew. @returns Whether that is a change. */
function setMetered(): boolean {
  return replaceFile(METERED_DROP_IN, section(AGENT.program, { Metered: "yes" }), 0o644);
}

async function enrol(token: Token, name: string, id: string, options: Options): Promise<void> {
  const waiting = waitingOf(options);
  if (!isInstalled()) {
    // A token that leads nowhere installs nothing.
    (await patiently(waiting, () => findController(token)))[0][Symbol.dispose]();
    await install();
  }
  const keyFile = `${TLS_DIRECTORY}/joining-${id.slice(0, 16)}.key`;
  const key = readIfPresent(keyFile) ?? newKey();
  replaceFile(keyFile, key, 0o600);

  const { issued: [certificate, authority], routes, clockLead } = await requestCertificate(
    token,
    name,
    publicKeyOf(key),
    waiting,
  );
  if (Math.abs(clockLead) > CLOCK_TOLERANCE_MS) {
    const side = clockLead > 0 ? "ahead of" : "behind";
    remark(
      `This machine's clock is far ${side} the controller's: set the clock, or log timestamps will be wrong`,
    );
  }
  const tls = standardFiles("agent");
  installIdentity(tls, { key, certificate, authority }, false);
  configureAgent({ name, routes, tls });
  if (options.has("metered")) setMetered();
  await startAgent(true);
  replaceFile(JOINED_FILE, id, 0o644);
}

export async function join(args: Arguments): Promise<void> {
  const { options } = args;
  const given = await readToken(args);
  const token = {
    ...given,
    addresses: options.has("address") ? options.list("address") : given.addresses,
  };
  routesOf(token);
  const name = nameFor(token, options.get("name"));
  requireRoot("join");
  requireSystemd();
  warnOfVolatileState();

  // A copy of this machine's disk may use the same token again, under another name.
  const suffix = new TextEncoder().encode(name === token.name ? "" : name);
  const id = sha256(Uint8Array.of(...token.secret, ...suffix)).toHex();
  if (readIfPresent(JOINED_FILE) === id && exists(AGENT_DROP_IN) && isInstalled()) {
    await startAgent(options.has("metered") && setMetered());
  } else {
    if (!options.has("force")) await checkNotInUse(token, name);
    await enrol(token, name, id, options);
  }
  for (const { name } of Deno.readDirSync(TLS_DIRECTORY)) {
    if (name.startsWith("joining-")) Deno.removeSync(`${TLS_DIRECTORY}/${name}`);
  }
  print(printable(`This machine is online as '${name}'.`));
}
