import type { TlsFiles } from "../../shared/config/mod.ts";
import { checkCertificates } from "../../shared/link/tls/check.ts";
import { type Finding, ok, problem, warning } from "./finding.ts";

/** Examines an agent's TLS files or, with no node name, the controller's. */
export function checkTls(files: TlsFiles | undefined, nodeName?: string): Finding[] {
  if (!files) return [];
  const { concerns, summary } = checkCertificates(files, nodeName);
  if (concerns.length === 0) return [ok(`The certificate is ${summary}`)];
  return concerns.map(({ isFault, message, cause }) => {
    if (cause instanceof Deno.errors.PermissionDenied) return warning(message, "Run this as root");
    if (!isFault) return warning(message, "Do that soon; links work meanwhile");
    return problem(message, "Mend the files, or make new ones with 'bluechi cert issue'; reload");
  });
}
