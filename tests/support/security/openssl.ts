// Certificates made the way people make them, with openssl.
import { mustRun, run } from "../cluster/mod.ts";
import { TlsDirectory } from "./tls_files.ts";

/** A certificate, with the intermediates above it, and its key. All is PEM. */
export interface Identity {
  cert: string;
  key: string;
}

export interface IssueOptions {
  /** Without one, it signs itself. */
  issuer?: Identity;
  /** Lines of an extension file. With none at all, it is of version 1. */
  extensions?: string[];
  /** Arguments for `-newkey`. */
  key?: string;
  /** Further arguments for `openssl ca`, such as `-md sha1`. */
  signing?: string;
  /** When it begins and ends, in days from now. */
  days?: [from: number, to: number];
}

export const IS_CA = "basicConstraints=critical,CA:true";
export const IS_LEAF = "basicConstraints=CA:false";

const CONFIG = `[ca]
default_ca=it
[it]
database=index
new_certs_dir=.
rand_serial=yes
default_md=default
policy=any
[any]
commonName=supplied
organizationName=optional
emailAddress=optional
`;

/** A root is trusted, not sent, so it is left out of the chains below it. */
const roots = new WeakSet<Identity>();

function dateIn(days: number): string {
  return new Date(Date.now() + days * 86_400_000).toISOString().replace(/[-:T]|\.\d+/g, "");
}

export async function certify(commonName: string, options: IssueOptions = {}): Promise<Identity> {
  const { issuer, extensions = [], days: [from, to] = [-1, 365] } = options;
  const { key = "ec -pkeyopt ec_paramgen_curve:P-256", signing = "" } = options;
  const cwd = await Deno.makeTempDir();
  try {
    const inputs = { config: CONFIG, index: "", extensions: extensions.join("\n"), ...issuer };
    for (const [name, text] of Object.entries(inputs)) {
      await Deno.writeTextFile(`${cwd}/${name}`, text);
    }
    const signer = issuer ? "-cert cert -keyfile key" : "-selfsign -keyfile new.key";
    const script =
      `openssl req -new -newkey ${key} -nodes -keyout new.key -subj "/CN=$0" -out csr &&
      openssl ca -batch -notext -config config -preserveDN ${signer} ${signing} -in csr -startdate ${
        dateIn(from)
      } \
        -enddate ${dateIn(to)} ${extensions.length > 0 ? "-extfile extensions" : ""}`;
    const cert = await mustRun(["sh", "-c", script, commonName], { cwd });
    const above = issuer && !roots.has(issuer) ? issuer.cert : "";
    const identity = { cert: cert + above, key: await Deno.readTextFile(`${cwd}/new.key`) };
    if (!issuer) roots.add(identity);
    return identity;
  } finally {
    await Deno.remove(cwd, { recursive: true });
  }
}

export function makeCa(name = "test CA", options: IssueOptions = {}): Promise<Identity> {
  return certify(name, { extensions: [IS_CA], days: [-1000, 1000], ...options });
}

/** For names such as `DNS:pump,IP:10.88.0.1`. The first is the common name too. */
export function makeLeaf(
  issuer: Identity,
  names: string,
  options?: IssueOptions,
): Promise<Identity> {
  const extensions = [`subjectAltName=${names}`, ...options?.extensions ?? []];
  return certify(names.split(",")[0].replace(/^\w+:/, ""), { issuer, ...options, extensions });
}

/** Whether `openssl verify` takes a chain, in the role of a TLS `server` or `client`. */
export async function opensslAccepts(
  { cert }: Identity,
  caFile: string,
  role: "server" | "client",
  ...flags: string[]
): Promise<boolean> {
  using directory = new TlsDirectory();
  const files = directory.write({ cert, key: "" }, { cert: caFile });
  const { code, stderr } = await run([
    ...["openssl", "verify", "-no-CApath", "-no-CAstore", "-purpose", `ssl${role}`, ...flags],
    ...["-CAfile", files.caFile, "-untrusted", files.certFile, files.certFile],
  ]);
  // Any other code means that it could not even look at the chain.
  if (code !== 0 && code !== 2) throw new Error(stderr);
  return code === 0;
}
