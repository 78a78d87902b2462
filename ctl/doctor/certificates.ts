import type { Client } from "../../shared/api/client/client.ts";
import { NotSupportedError } from "../../shared/api/client/errors.ts";
import type { TlsFiles } from "../../shared/config/mod.ts";
import { timeText } from "../../shared/link/tls/certificate.ts";
import { checkCertificates } from "../../shared/link/tls/check.ts";
import type { LocalNode } from "./daemon.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";
import { ASK } from "./running.ts";

const MOST_LISTED = 20;
const NOTICE_MS = 30 * 24 * 60 * 60 * 1000;

/** Examines an agent's TLS files or, with no node name, the controller's. */
export function checkTls(
  { systemd }: LocalNode,
  files: TlsFiles | undefined,
  nodeName?: string,
): Finding[] {
  if (!files) return [];
  const { concerns, summary } = checkCertificates(files, nodeName);
  if (concerns.length === 0) return [ok(`The certificate is ${summary}`)];
  return concerns.map(({ isFault, message, cause }) => {
    if (cause instanceof Deno.errors.PermissionDenied) {
      return systemd.user
        ? problem(message, "Give this user's daemon its own config file: add -c FILE to its unit")
        : warning(message, "Run this as root");
    }
    if (!isFault) return warning(message, "Fix this soon. Connections still work for now");
    return problem(
      message,
      "Fix the files, or make new ones with 'bluechi cert issue'. Then reload the daemon",
    );
  });
}

/** The certificates that the running controller knows of, beside its own. */
export async function checkExpiries(client: Client): Promise<Finding[]> {
  const all = await client.listCertificates(ASK).catch((error) => {
    if (error instanceof NotSupportedError) return [];
    throw error;
  });
  const others = all.filter(({ kind }) => kind !== "controller").sort((a, b) =>
    +a.expires - +b.expires
  );
  // With short lifetimes, the controller's own certificate tells what counts as soon.
  const ownLeft = Math.max(
    0,
    Number(all.find(({ kind }) => kind === "controller")?.expires) - Date.now(),
  );
  const soon = Date.now() + Math.min(NOTICE_MS, ownLeft / 4);
  const findings = others.slice(0, MOST_LISTED).map(({ kind, name, expires }) => {
    const text = `${kind === "ca" ? "The CA" : "Node"} ${name}: valid until ${timeText(expires)}`;
    if (kind === "ca" || +expires > soon) return ok(text);
    return warning(
      text,
      "Bring the node online so that it can renew, or run 'bluechi doctor' on it",
    );
  });
  const more = others.length - MOST_LISTED;
  return more > 0
    ? [...findings, ok(`${more} more expire later: see 'bluechi cert list'`)]
    : findings;
}
