// The one schema that every request is checked against. A field that it does not know is refused:
// it may be a safeguard of a later release, which must not be skipped in silence.
import * as v from "valibot";
import { APPLICATION_NAME, type Release } from "../../shared/applications/release.ts";
import { MAX_TIMER_MS } from "../../shared/async/timers.ts";
import { type HelperInvocation, isDryRun } from "../../shared/helper/invocation.ts";
import type { RequestName, Requests } from "../../shared/helper/protocol.ts";
import { HELPER_VERSION, unknownToVersion1 } from "../../shared/helper/versions.ts";
import { UserError } from "../../shared/text/errors.ts";
import { excerpt } from "../../shared/text/excerpt.ts";
import { VERSION } from "../../shared/text/version.ts";

/** A field that is missing here, or that the protocol lacks, is a type error. */
type FieldsOf<Name extends RequestName> = {
  [Field in keyof Required<Requests[Name]["settings"]>]: v.GenericSchema<
    Requests[Name]["settings"][Field]
  >;
};

const text = v.pipe(v.string(), v.excludes("\0"));
const path = v.pipe(text, v.startsWith("/"));
const flag = v.optional(v.boolean());
const milliseconds = v.pipe(v.number(), v.minValue(0), v.maxValue(MAX_TIMER_MS));

const transaction = {
  by: text,
  check: v.optional(text),
  settle: milliseconds,
  validate: v.optional(text),
  checkWithin: v.optional(milliseconds),
  confirmWithin: v.optional(milliseconds),
  roll: v.optional(v.strictObject({ id: text, time: text, nodes: v.array(text) })),
  discardPending: flag,
  dryRun: flag,
};

const app = v.pipe(text, v.regex(APPLICATION_NAME));
const mode = v.optional(v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(0o7777)));
const release = v.strictObject(
  {
    ...{ name: app, version: text, id: text, units: v.array(text), reload: v.array(text) },
    ...{ validate: v.optional(text), check: v.optional(text), checkWithin: milliseconds },
    secrets: v.array(v.string()),
    rules: v.record(
      text,
      v.strictObject({ mode, owner: v.optional(text), masked: v.optional(v.string()) }),
    ),
  } satisfies Record<keyof Release, unknown>,
);

const session = { silenceLimit: milliseconds } satisfies FieldsOf<"forward">;
const count = v.pipe(v.number(), v.integer(), v.minValue(0), v.maxValue(0xffff));

const SCHEMA: { [Name in RequestName]: v.GenericSchema<Requests[Name]["settings"]> } = {
  receive: v.strictObject(
    {
      path,
      name: v.pipe(text, v.regex(/^(?!\.\.$)[^/]*$/)),
      mode,
      owner: v.optional(text),
      dryRun: flag,
    } satisfies FieldsOf<"receive">,
  ),
  send: v.strictObject({ path, recursive: v.boolean() } satisfies FieldsOf<"send">),
  deploy: v.strictObject(
    {
      ...transaction,
      source: text,
      restart: v.array(text),
      reload: v.optional(v.array(text)),
    } satisfies FieldsOf<"deploy">,
  ),
  upgrade: v.strictObject({ ...transaction, source: text } satisfies FieldsOf<"upgrade">),
  rollback: v.strictObject(
    {
      ...transaction,
      force: v.boolean(),
      deployment: v.optional(v.number()),
      app: v.optional(app),
      to: v.optional(text),
    } satisfies FieldsOf<
      "rollback"
    >,
  ),
  release: v.strictObject(
    {
      ...transaction,
      release,
      restart: v.array(text),
      reload: v.array(text),
      isCatchingUp: flag,
    } satisfies FieldsOf<"release">,
  ),
  undeploy: v.strictObject({ ...transaction, app } satisfies FieldsOf<"undeploy">),
  verify: v.null(),
  history: v.nullable(v.strictObject({ omitsPaths: v.boolean() })),
  survey: v.null(),
  inspect: v.null(),
  shell: v.strictObject(
    {
      ...session,
      rows: count,
      columns: count,
      term: text,
      erase: v.optional(count),
    } satisfies FieldsOf<"shell">,
  ),
  forward: v.strictObject(session),
  ansible: v.strictObject(session),
};

export function isRequestName(name: string): name is RequestName {
  return Object.hasOwn(SCHEMA, name);
}

function unknownField(field: string): UserError {
  return new UserError(
    `bluechi ${VERSION} on this node does not know the setting '${excerpt(field)}': upgrade it`,
  );
}

/** No message shows a value, which may be a secret. @throws {UserError} */
export function checkSettings<Name extends RequestName>(
  { version, name, isDryRun: saysDryRun }: HelperInvocation & { name: Name },
  settings: unknown,
): Requests[Name]["settings"] {
  const { issues: [issue] = [] } = v.safeParse(SCHEMA[name], settings, { abortEarly: true });
  if (issue !== undefined) {
    const field = v.getDotPath(issue);
    if (field !== null && issue.expected === "never") throw unknownField(field);
    throw new UserError(`the request has ${field ? `no valid '${field}'` : "no valid settings"}`);
  }
  const [later] = version === "1" ? unknownToVersion1(name, settings) : [];
  if (later !== undefined) {
    throw new UserError(`'${later}' needs version ${HELPER_VERSION} of the helper's protocol`);
  }
  // The audit has only the command line, and must not show a real change as a dry run.
  if (isDryRun(settings) === saysDryRun) return settings as Requests[Name]["settings"];
  throw new UserError("the request and its command line disagree on whether it is a dry run");
}
