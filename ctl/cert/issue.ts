import { isIP } from "node:net";
import { join } from "node:path";
import { printable } from "../../shared/text/printable.ts";
import { type Purpose, timeText } from "../../shared/link/tls/certificate.ts";
import { UserError } from "../../shared/text/errors.ts";
import { Authority, CA_CERTIFICATE } from "./authority.ts";
import { writeNew } from "./write_new.ts";

export interface IssueOptions {
  readonly controller?: boolean;
  readonly dir: string;
  readonly out?: string;
  readonly days: number;
  readonly json?: boolean;
}

/** What one machine gets: a directory laid out as /etc/bluechi is, so that one copy installs it. */
interface Kit {
  readonly names: readonly string[];
  readonly directory: string;
  readonly expires: Date;
  readonly config: string;
  readonly files: Map<string, string>;
}

const CONFIG_DIRECTORY = "/etc/bluechi";
const DAEMONS: Record<Purpose, string> = { controller: "controller", node: "agent" };

export async function issue(given: string[], options: IssueOptions): Promise<void> {
  const purpose = options.controller ? "controller" : "node";
  const names = [...new Set(given)];
  names.forEach(options.controller ? checkHost : checkNodeName);
  const authority = await Authority.open(options.dir);
  const holders = options.controller ? [names] : names.map((name) => [name]);
  const kits = await Promise.all(holders.map((it) => makeKit(authority, purpose, it, options)));
  writeNew(new Map(kits.flatMap(({ files }) => [...files])), "to renew, choose a new --out");
  if (!options.json) return console.log(describe(kits, DAEMONS[purpose]));
  console.log(JSON.stringify(kits.map((kit) => ({ ...kit, files: [...kit.files.keys()] }))));
}

function checkHost(host: string): void {
  // The library misreads IPv6 that ends in dotted form or names an interface.
  if (isIP(host) === 6 ? !/[.%]/.test(host) : /^[\w-]+(\.[\w-]+)*$/.test(host)) return;
  throw new UserError(`'${host}' is neither a host name nor an IP address`);
}

function checkNodeName(name: string): void {
  if (/^[^,/*]+$/.test(name) && name === printable(name).trim()) return;
  throw new UserError(`'${name}' cannot be a node's name: give each in full, without , / or *`);
}

async function makeKit(
  authority: Authority,
  purpose: Purpose,
  names: string[],
  { dir, out = dir, days }: IssueOptions,
): Promise<Kit> {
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

function describe(kits: Kit[], daemon: string): string {
  const made = kits.map(({ names, directory, expires }) => {
    return printable(`${directory}: for ${names.join(", ")}, valid until ${timeText(expires)}`);
  });
  const [{ names, directory, config }] = kits;
  return `${made.join("\n")}

Copy what is in ${kits.length > 1 ? "each" : "that"} directory to ${CONFIG_DIRECTORY}, \
and restart bluechi-${daemon} there:
  scp -r ${printable(directory)}/* root@${names[0]}:${CONFIG_DIRECTORY}/

It brings these lines, as ${daemon}.conf.d/50-tls.conf:
${config.trimEnd()}`;
}
