// What each released version of the helper's protocol knows.

export const HELPER_VERSION = "2";

const TRANSACTION = ["by", "check", "settle", "confirmWithin", "dryRun"];

/** The requests of version 1, which bluechi 0.2.0 speaks, with their fields. */
const VERSION_1: Record<string, readonly string[] | undefined> = {
  receive: ["path", "name", "mode", "owner", "dryRun"],
  send: ["path", "recursive"],
  deploy: [...TRANSACTION, "source", "restart"],
  upgrade: [...TRANSACTION, "source"],
  rollback: [...TRANSACTION, "force"],
  history: [],
  inspect: [],
};

/** What version 1 lacks of a request: its name, or the fields that are set. */
export function unknownToVersion1(name: string, settings: unknown): string[] {
  const fields = Object.hasOwn(VERSION_1, name) ? VERSION_1[name] : undefined;
  if (fields === undefined) return [name];
  return Object.entries(settings ?? {})
    .filter(([field, value]) => value !== undefined && !fields.includes(field)).map(([field]) =>
      field
    );
}

/** How every release refuses a version or a request that it does not know. */
export function tooOldMessage(release: string): string {
  return `bluechi ${release} on this node cannot do that: upgrade it`;
}

/** The release that has sent such a refusal. Undefined for any other message. */
export function releaseThatRefuses(message: string): string | undefined {
  const release = message.split(" ")[1];
  return message === tooOldMessage(release) ? release : undefined;
}
