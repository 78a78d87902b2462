import {
  Authority,
  CA_CERTIFICATE,
  CA_KEY,
  createAuthority,
} from "../../../shared/authority/ca.ts";
import { AUTHORITY_DIRECTORY, hasKey } from "../../../shared/authority/state_file.ts";
import type { ControllerConfig } from "../../../shared/config/mod.ts";
import { fingerprintOf } from "../../../shared/enrolment/token.ts";
import { replaceFile } from "../../../shared/files/replace.ts";
import { Certificate } from "../../../shared/link/tls/certificate.ts";
import { loadCredentials } from "../../../shared/link/tls/credentials.ts";
import { UserError } from "../../../shared/text/errors.ts";
import type { Step } from "./local_agent.ts";

export const YEAR_MS = 365 * 24 * 60 * 60 * 1000;
/** A CA cannot be replaced without the nodes' help, so it is made to outlast them. */
const CA_YEARS = 100;

/** Makes a CA, or takes over the one in `directory`, unless this machine has one. @throws {UserError} */
export async function planCa(
  config: ControllerConfig,
  directory: string | undefined,
): Promise<Step[]> {
  const given = directory === undefined ? undefined : await Authority.open(directory);
  if (given && config.tls) {
    const [certificate] = loadCredentials(config.tls, "controller").chain;
    if (!certificate.wasSignedBy(Certificate.allIn(given.pem)[0])) {
      throw new UserError(
        `The controller's certificate is not from the CA in ${directory}: point --ca at the CA that issued it`,
      );
    }
  }
  if (given && hasKey()) {
    const ours = await Authority.open(AUTHORITY_DIRECTORY);
    const [a, b] = [ours, given].map(({ pem }) => fingerprintOf(Certificate.allIn(pem)[0]));
    if (a !== b) {
      throw new UserError(`There is another CA in ${AUTHORITY_DIRECTORY}: move that away first`);
    }
  }
  if (hasKey()) return [];
  return [[
    `${given ? `take over the CA from ${directory}` : "make a CA"}, in ${AUTHORITY_DIRECTORY}`,
    async () => {
      const validity = {
        notBefore: new Date(0),
        notAfter: new Date(Date.now() + CA_YEARS * YEAR_MS),
      };
      const { certificate, key } = await (given?.reissue(validity) ?? createAuthority(validity));
      // The key comes last: where it is, the CA is whole.
      replaceFile(`${AUTHORITY_DIRECTORY}/${CA_CERTIFICATE}`, certificate, 0o644);
      replaceFile(`${AUTHORITY_DIRECTORY}/${CA_KEY}`, key, 0o600);
    },
  ]];
}
