// `bluechi join`. It can be cut off anywhere and run again: the key is kept from before the token
// is first sent, and the controller answers the same key as often as it is asked.
import { InternalEnrolment } from "../../shared/api/internal.generated.ts";
import { Backoff } from "../../shared/async/backoff.ts";
import { deadline, ignoreTimeout } from "../../shared/async/deadline.ts";
import { AGENT } from "../../shared/config/agent.ts";
import { loadConfig } from "../../shared/config/files.ts";
import { ErrorName, hasErrorName } from "../../shared/dbus/errors.ts";
import { AGENT_DROP_IN, configureAgent } from "../../shared/enrolment/agent_config.ts";
import { checkHost } from "../../shared/enrolment/names.ts";
import {
  BusyError,
  checkIssued,
  ClockError,
  type Issued,
  reachController,
  withStandbys,
} from "../../shared/enrolment/reach_controller.ts";
import {
  installIdentity,
  newKey,
  publicKeyOf,
  standardFiles,
} from "../../shared/enrolment/tls_files.ts";
import { fingerprintOf, parseToken, sha256, type Token } from "../../shared/enrolment/token.ts";
import { readIfPresent, replaceFile } from "../../shared/files/replace.ts";
import { tcpAddressText } from "../../shared/link/endpoints.ts";
import { TLS_DIRECTORY } from "../../shared/link/enrolment.ts";
import { loadCredentials } from "../../shared/link/tls/credentials.ts";
import { exists } from "../../shared/os/exists.ts";
import { attempt, messageOf, UserError } from "../../shared/text/errors.ts";
import { printable } from "../../shared/text/printable.ts";
import type { Arguments } from "../cli/subcommand.ts";
import { print, printToStderr } from "../terminal/output.ts";
import {
  install,
  isInstalled,
  requireRoot,
  requireSystemd,
  warnOfVolatileState,
} from "./machine.ts";
import { isAgentOnline, startAgent } from "./start_agent.ts";

/** Holds the hash of the token with which this machine has joined. */
const JOINED_FILE = `${TLS_DIRECTORY}/joined`;
/** How long an earlier address gets, once a later one has answered. */
const PREFERENCE_MS = 1000;
/** Longer than a controller remembers too many attempts. */
const BUSY_WAIT_MS = 120_000;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [500, 8000];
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

/** Repeats `work` while the controller is busy. The pauses differ, so that nodes spread out. */
function whileBusy<T>(work: () => Promise<T>): Promise<T> {
  const end = performance.now() + BUSY_WAIT_MS;
  const backoff = new Backoff(FIRST_PAUSE_MS, LONGEST_PAUSE_MS, {
    stableMs: Infinity,
    jitter: true,
  });
  return backoff.retry(work, (error) => {
    const isBusy = [error, (error as Error).cause].some((it) => it instanceof BusyError) ||
      hasErrorName(error, ErrorName.LimitsExceeded);
    if (!isBusy || performance.now() > end) throw error;
  });
}

/** @throws {UserError} If this machine is a working node under another name, or of another fleet. */
async function checkNotInUse({ name, fingerprint }: Token): Promise<void> {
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

/** The first of the token's addresses at which its controller answers. @throws {UserError} */
async function findController({ addresses, port, fingerprint }: Token): Promise<string> {
  const probes = addresses.map(async (host) => {
    using controller = await reachController(tcpAddressText(host, port), [fingerprint]);
    return { host, clockLead: controller.clockLead };
  });
  let found = await Promise.any(probes).catch(({ errors }: AggregateError) => {
    // An address tells more than a name that does not resolve.
    const at = Math.max(0, errors.findIndex((error) => !/does not resolve/.test(error.message)));
    throw errors.find((error) => error instanceof ClockError) ??
      new UserError(
        `Cannot join at ${addresses[at]} port ${port}: ${messageOf(errors[at])}, or use --address`,
        { cause: errors[at] },
      );
  });
  const inOrder = async (): Promise<typeof found> => {
    for (const probe of probes) if (await probe.catch(() => false)) return probe;
    return found;
  };
  found = await deadline(inOrder(), { timeout: PREFERENCE_MS }).catch(ignoreTimeout) ?? found;
  if (Math.abs(found.clockLead) > CLOCK_TOLERANCE_MS) {
    const side = found.clockLead > 0 ? "ahead of" : "behind";
    printToStderr(
      `bluechi: This machine's clock is far ${side} the controller's: set the clock, or log timestamps will be wrong`,
    );
  }
  return found.host;
}

function requestCertificate(
  { name, port, fingerprint, secret }: Token,
  host: string,
  key: Uint8Array,
): Promise<Issued> {
  return whileBusy(async () => {
    using controller = await reachController(tcpAddressText(host, port), [fingerprint]);
    return await controller.ask(InternalEnrolment.methods.Join, [name, key, secret]);
  }).catch((error) => {
    const isCutOff = hasErrorName(error, ErrorName.NoReply, ErrorName.Timeout);
    throw isCutOff ? new UserError("The controller has not answered: run this again") : error;
  });
}

async function enrol(token: Token, id: string): Promise<void> {
  const host = await whileBusy(() => findController(token));
  if (!isInstalled()) await install();
  const keyFile = `${TLS_DIRECTORY}/joining-${id.slice(0, 16)}.key`;
  const key = readIfPresent(keyFile) ?? newKey();
  replaceFile(keyFile, key, 0o600);

  const issued = await requestCertificate(token, host, publicKeyOf(key));
  checkIssued(issued, [token.fingerprint], token.name, publicKeyOf(key));
  const [certificate, authority] = issued;
  const tls = standardFiles("agent");
  installIdentity(tls, { key, certificate, authority }, false);
  configureAgent({ name: token.name, hosts: withStandbys([host], issued), port: token.port, tls });
  await startAgent(true);
  replaceFile(JOINED_FILE, id, 0o644);
}

export async function join(args: Arguments): Promise<void> {
  const { options } = args;
  const given = await readToken(args);
  options.list("address").forEach(checkHost);
  const token = options.has("address") ? { ...given, addresses: options.list("address") } : given;
  requireRoot("join");
  requireSystemd();
  warnOfVolatileState();

  const id = sha256(token.secret).toHex();
  if (readIfPresent(JOINED_FILE) === id && exists(AGENT_DROP_IN) && isInstalled()) {
    await startAgent(false);
  } else {
    if (!options.has("force")) await checkNotInUse(token);
    await enrol(token, id);
  }
  for (const { name } of Deno.readDirSync(TLS_DIRECTORY)) {
    if (name.startsWith("joining-")) Deno.removeSync(`${TLS_DIRECTORY}/${name}`);
  }
  print(printable(`This machine is online as '${token.name}'.`));
}
