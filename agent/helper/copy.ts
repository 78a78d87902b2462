// The node's side of `bluechi ctl cp`.

import { reportUnreadable, scanFiles } from "../../shared/files/scan.ts";
import type { HelperInvocation } from "../../shared/helper/invocation.ts";
import type { Requests } from "../../shared/helper/protocol.ts";
import { entriesForVersion1 } from "../../shared/helper/versions.ts";
import { UserError } from "../../shared/text/errors.ts";
import type { Copied, CopySettings } from "../../shared/transfer/copy.ts";
import { receiveCopy } from "../../shared/transfer/receive_copy.ts";
import { sendFiles } from "../../shared/transfer/send_files.ts";
import { ownershipWarnings } from "./deployments/application_state.ts";
import { noteDrafts, removeNotedDrafts } from "./deployments/leftovers.ts";
import { Requester } from "./requester.ts";

export async function receive(requester: Requester, settings: CopySettings): Promise<Copied> {
  using cleanup = new DisposableStack();
  if (!settings.dryRun) removeNotedDrafts();
  return await receiveCopy(await requester.expectFiles(), {
    ...settings,
    onWarning: (text) => requester.warn(text),
    review: ownershipWarnings,
    onDirectories: (paths) => void (paths.length > 0 && cleanup.use(noteDrafts(paths))),
  });
}

export async function send(
  requester: Requester,
  { path, recursive }: Requests["send"]["settings"],
  { version }: HelperInvocation,
): Promise<null> {
  const unreadable: UserError[] = [];
  const source = await scanFiles(path, {
    recursive,
    onWarning: (text) => requester.warn(text),
    onUnreadable: (error) => unreadable.push(error),
  });
  const entries = version === "1" ? entriesForVersion1(source.entries) : source.entries;
  await requester.send({ type: "offer", entries, sendsPieces: version !== "1" || undefined });
  const want = await requester.expect("want");
  await sendFiles(requester, source, want);
  if (want.hasSequel) await sendFiles(requester, source, await requester.expect("want"));
  reportUnreadable(unreadable);
  return null;
}
