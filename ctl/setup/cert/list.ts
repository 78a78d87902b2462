import { join } from "node:path";
import { Client } from "../../../shared/api/client/client.ts";
import { connectWithOwnStack } from "../../../shared/api/client/own_stack.ts";
import type { CertificateInfo } from "../../../shared/api/client/records.ts";
import { readState } from "../../../shared/authority/state_file.ts";
import { AGENT } from "../../../shared/config/agent.ts";
import { CONTROLLER } from "../../../shared/config/controller.ts";
import { loadConfig } from "../../../shared/config/files.ts";
import { Certificate, timeText } from "../../../shared/link/tls/certificate.ts";
import { objectionToLeaf } from "../../../shared/link/tls/usage.ts";
import { exists } from "../../../shared/os/exists.ts";
import { attempt, UserError } from "../../../shared/text/errors.ts";
import type { Options } from "../../cli/options.ts";
import { print, printJson } from "../../terminal/output.ts";
import { formatPlainTable } from "../../terminal/table.ts";

const KINDS = ["ca", "controller", "node"];
const DAY_MS = 24 * 60 * 60 * 1000;

function inFile(path: string): CertificateInfo[] {
  return attempt("read", path, () => Certificate.allIn(Deno.readTextFileSync(path))).map((it) => {
    const kind = it.extensions.isCa ? "ca" : objectionToLeaf(it, "node") ? "controller" : "node";
    return { kind, name: it.holder, expires: new Date(it.expiry) };
  });
}

function inDirectory(directory: string): CertificateInfo[] {
  return attempt("read", directory, () => [...Deno.readDirSync(directory)]).flatMap(
    ({ name, isDirectory }) => {
      if (isDirectory) return inDirectory(join(directory, name));
      return name.endsWith(".crt") ? inFile(join(directory, name)) : [];
    },
  );
}

async function ofController(): Promise<CertificateInfo[]> {
  await using client = new Client(await connectWithOwnStack("system"));
  return await client.listCertificates();
}

/** This machine's own, and the nodes' where it is the controller's. */
async function ofMachine(): Promise<CertificateInfo[]> {
  const own = [loadConfig(CONTROLLER), loadConfig(AGENT)]
    .flatMap(({ config: { tls } }) => tls ? [tls.caFile, tls.certFile].flatMap(inFile) : []);
  const issued = (Deno.uid() === 0 && readState()?.nodes || [])
    .flatMap(({ name, expires }): CertificateInfo[] =>
      expires ? [{ kind: "node", name, expires: new Date(expires) }] : []
    );
  // What is in use comes last, and wins over what was merely issued.
  return [...issued, ...own, ...await ofController().catch(() => [])];
}

function timeLeft(expires: Date): string {
  const days = Math.floor((+expires - Date.now()) / DAY_MS);
  return days < 0 ? "expired" : `${days} ${days === 1 ? "day" : "days"}`;
}

export async function list(options: Options, usualDirectory: string): Promise<void> {
  const given = options.get("dir");
  let found = given === undefined ? await ofMachine() : [];
  if (found.length === 0 && (given !== undefined || exists(usualDirectory))) {
    found = inDirectory(given ?? usualDirectory).sort((a, b) => +a.expires - +b.expires);
  }
  if (found.length === 0) {
    throw new UserError("There are no certificates here: see 'bluechi init', or use --dir");
  }

  const rows = [...new Map(found.map((it) => [`${it.kind} ${it.name}`, it])).values()]
    .sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind) || a.name.localeCompare(b.name));
  if (options.has("json")) return printJson(rows);
  print(formatPlainTable([
    { title: "KIND", cell: ({ kind }) => kind },
    { title: "NAME", cell: ({ name }) => name },
    { title: "EXPIRES", cell: ({ expires }) => timeText(expires) },
    { title: "LEFT", cell: ({ expires }) => timeLeft(expires) },
  ], rows));
}
