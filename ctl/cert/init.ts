import { join } from "node:path";
import { printable } from "../../shared/text/printable.ts";
import { timeText } from "../../shared/link/tls/certificate.ts";
import { CA_CERTIFICATE, CA_KEY, createAuthority } from "./authority.ts";
import { writeNew } from "./write_new.ts";

export interface InitOptions {
  readonly dir: string;
  readonly days: number;
  readonly json?: boolean;
}

export async function init({ dir, days, json }: InitOptions): Promise<void> {
  const pair = await createAuthority(days);
  const [certificate, key] = [join(dir, CA_CERTIFICATE), join(dir, CA_KEY)];
  const files = new Map([[key, pair.key], [certificate, pair.certificate]]);
  writeNew(files, "keep that CA, or choose another --dir");
  if (json) return console.log(JSON.stringify({ certificate, key, expires: pair.expires }));
  console.log(`Made a CA in ${printable(dir)}, valid until ${timeText(pair.expires)}.
Whoever holds ${printable(key)} can command every node: keep it off the fleet.

Next, with the same --dir:
  bluechi cert issue --controller HOST...
  bluechi cert issue NODE...`);
}
