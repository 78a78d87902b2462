// Getting a certificate for a token, however long the network and the controller take to be there.
import { InternalEnrolment } from "../../../shared/api/internal.generated.ts";
import { Backoff } from "../../../shared/async/backoff.ts";
import { deadline, ignoreTimeout } from "../../../shared/async/deadline.ts";
import { ErrorName, hasErrorName } from "../../../shared/dbus/errors.ts";
import {
  checkIssued,
  ClockError,
  type Issued,
  NotReachedError,
  reachController,
  type VerifiedController,
} from "../../../shared/enrolment/reach_controller.ts";
import { mergeRoutes, type Route } from "../../../shared/enrolment/routes.ts";
import { routesOf, type Token } from "../../../shared/enrolment/token.ts";
import { tcpAddressText } from "../../../shared/link/endpoints.ts";
import { messageOf, UserError } from "../../../shared/text/errors.ts";

/** How long an address gets to itself, before the next one is tried too. */
const HEAD_START_MS = 1000;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [500, 8000];

/** A failure that may pass. */
class NotYetError extends UserError {
  readonly lacks: string;

  constructor(lacks: string, message: string) {
    super(message);
    this.lacks = lacks;
  }
}

export interface Waiting {
  /** By `performance.now()`. */
  readonly until: number;
  /** Called at each failure that is waited out, with what is missing and why. */
  onWait(lacks: string, cause: string): void;
}

function explainFailure(routes: readonly Route[], errors: readonly unknown[]): unknown {
  const clockError = errors.find((error) => error instanceof ClockError);
  if (clockError) return clockError;
  const lacks = errors.map((error) => {
    if (error instanceof NotReachedError) return error.lacks;
    return isCutOff(error) ? "the controller" : undefined;
  });
  // An address tells more than a name that does not resolve.
  const at = Math.max(0, lacks.findIndex((it) => it !== "the controller's name"));
  const text = `Cannot join at ${routes[at].host} port ${routes[at].port}: ${
    messageOf(errors[at])
  }, or use --address`;
  // What answers at one address may be a stranger, while the controller is not yet up at another.
  const missing = lacks[at] ??
    lacks.find((it) => it !== undefined && it !== "the controller's name");
  return missing === undefined ? new UserError(text) : new NotYetError(missing, text);
}

function isCutOff(error: unknown): boolean {
  return hasErrorName(error, ErrorName.NoReply, ErrorName.Timeout, ErrorName.LimitsExceeded);
}

/** The first of the token's addresses at which its controller answers. @throws {UserError} */
export async function findController(token: Token): Promise<[VerifiedController, Route]> {
  const routes = routesOf(token);
  const attempts: Promise<[VerifiedController, Route]>[] = [];
  for (const route of routes) {
    const reaching = reachController(tcpAddressText(route.host, route.port), [token.fingerprint]);
    attempts.push(reaching.then((controller) => [controller, route]));
    const first = Promise.any(attempts).catch(() => undefined);
    if (await deadline(first, { timeout: HEAD_START_MS }).catch(ignoreTimeout)) break;
  }
  const found = await Promise.any(attempts).catch(({ errors }: AggregateError) => {
    throw explainFailure(routes, errors);
  });
  for (const attempt of attempts) {
    attempt.then((it) => it === found || it[0][Symbol.dispose](), () => {});
  }
  return found;
}

/** Repeats `work` while its failure may pass. The pauses differ, so that many machines spread out. */
export function patiently<T>({ until, onWait }: Waiting, work: () => Promise<T>): Promise<T> {
  const backoff = new Backoff(FIRST_PAUSE_MS, LONGEST_PAUSE_MS, {
    stableMs: Infinity,
    jitter: true,
  });
  return backoff.retry(work, (failure) => {
    const error = isCutOff(failure)
      ? new NotYetError(
        "the controller",
        `The controller has not answered (${messageOf(failure)}): run this again`,
      )
      : failure;
    if (!(error instanceof NotYetError) || performance.now() >= until) throw error;
    onWait(error.lacks, error.message);
  });
}

export interface Admitted {
  readonly issued: Issued;
  /** All that the node is to dial, beginning with the one that has worked. */
  readonly routes: Route[];
  /** How far this machine's clock is ahead of the controller's, in milliseconds. */
  readonly clockLead: number;
}

/** @param key The public one. @throws {UserError | DBusError} At once if the controller refuses. */
export function requestCertificate(
  token: Token,
  name: string,
  key: Uint8Array,
  waiting: Waiting,
): Promise<Admitted> {
  return patiently(waiting, async () => {
    const [found, route] = await findController(token);
    using controller = found;
    const issued = await controller.ask(InternalEnrolment.methods.Join, [name, key, token.secret]);
    checkIssued(issued, [token.fingerprint], name, key);
    const routes = mergeRoutes(
      [route, ...routesOf(token)],
      await controller.routes(issued, route.port),
    );
    return { issued, routes, clockLead: controller.clockLead };
  });
}
