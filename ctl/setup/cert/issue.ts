import { join } from "node:path";
import { Authority, CA_CERTIFICATE } from "../../../shared/authority/ca.ts";
import { checkHost } from "../../../shared/enrolment/names.ts";
import { type Purpose, timeText } from "../../../shared/link/tls/certificate.ts";
import { UserError } from "../../../shared/text/errors.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { Options } from "../../cli/options.ts";
import type { Arguments } from "../../cli/subcommand.ts";
import { writeNew } from "./write_new.ts";

/** What one machine gets: a directory laid out as /etc/bluechi is, so that one copy installs it. */
interface IssuedFiles {
  readonly names: readonly string[];
  readonly directory: string;
  readonly expires: Date;
  readonly config: string;
  readonly files: Map<string, string>;
}

const CONFIG_DIRECTORY = "/etc/bluechi";
const DAEMONS: Record<Purpose, string> = { controller: "controller", node: "agent" };

export async function issue({ operands, options }: Arguments): Promise<void> {
  const isController = options.has("controller");
  const purpose = isController ? "controller" : "node";
  const names = [...new Set(operands)];
  names.forEach(isController ? checkHost : checkNodeName);
  const authority = await Authority.open(options.value("dir"));
  const holders = isController ? [names] : names.map((name) => [name]);
  const issued = await Promise.all(
    holders.map((it) => makeFiles(authority, purpose, it, options)),
  );
  writeNew(new Map(issued.flatMap(({ files }) => [...files])), "to renew, choose a new --out");
  if (!options.has("json")) return console.log(describe(issued, DAEMONS[purpose]));
  console.log(JSON.stringify(issued.map((one) => ({ ...one, files: [...one.files.keys()] }))));
}

function checkNodeName(name: string): void {
  if (/^[^,/*]+$/.test(name) && name === printable(name).trim()) return;
  throw new UserError(
    `'${name}' cannot be a node's name: give each name in full, without , / or *`,
  );
}

async function makeFiles(
  authority: Authority,
  purpose: Purpose,
  names: string[],
  options: Options,
): Promise<IssuedFiles> {
  const [out, days] = [options.get("out") ?? options.value("dir"), Number(options.value("days"))];
  const { certificate, key, expires } = await authority.issue(purpose, names, days);
  const daemon = DAEMONS[purpose];
  // scp would take what comes before a colon for a host.
  const directory = join(out, `${purpose}-${names[0].replaceAll(":", "_")}`);
  const settings = [
    ["TLSCertFile", `tls/${daemon}.crt`, certificate],
    ["TLSKeyFile", `tls/${daemon}.key`, key],
    ["TLSCAFile", `tls/${CA_CERTIFICATE}`, authority.pem],
  ];
  const lines = settings.map(([setting, path]) => `${setting}=${CONFIG_DIRECTORY}/${path}\n`);
  const config = `[bluechi-${daemon}]\n${lines.join("")}`;
  const files = new Map(settings.map(([, path, text]) => [join(directory, path), text]));
  files.set(join(directory, `${daemon}.conf.d/50-tls.conf`), config);
  return { names, directory, expires, config, files };
}

function describe(issued: IssuedFiles[], daemon: string): string {
  const made = issued.map(({ names, directory, expires }) => {
    return printable(`${directory}: for ${names.join(", ")}, valid until ${timeText(expires)}`);
  });
  const [{ names, directory, config }] = issued;
  return `${made.join("\n")}

Copy what is in ${issued.length > 1 ? "each" : "that"} directory to ${CONFIG_DIRECTORY}, \
and restart bluechi-${daemon} there:
  scp -r ${printable(directory)}/* root@${names[0]}:${CONFIG_DIRECTORY}/

It brings these lines, as ${daemon}.conf.d/50-tls.conf:
${config.trimEnd()}`;
}
