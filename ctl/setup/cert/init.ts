import { join } from "node:path";
import {
  CA_CERTIFICATE,
  CA_KEY,
  createAuthority,
  validForDays,
} from "../../../shared/authority/ca.ts";
import { timeText } from "../../../shared/link/tls/certificate.ts";
import { printable } from "../../../shared/text/printable.ts";
import type { Options } from "../../cli/options.ts";
import { writeNew } from "./write_new.ts";

export async function init(options: Options): Promise<void> {
  const dir = options.value("dir");
  const pair = await createAuthority(validForDays(Number(options.value("days"))));
  const [certificate, key] = [join(dir, CA_CERTIFICATE), join(dir, CA_KEY)];
  const files = new Map([[key, pair.key], [certificate, pair.certificate]]);
  writeNew(files, "keep that CA, or choose another --dir");
  if (options.has("json")) {
    return console.log(JSON.stringify({ certificate, key, expires: pair.expires }));
  }
  console.log(`Made a CA in ${printable(dir)}, valid until ${timeText(pair.expires)}.
Whoever holds ${printable(key)} can command every node: keep it off the fleet.

Next, with the same --dir:
  bluechi cert issue --controller HOST...
  bluechi cert issue NODE...`);
}
