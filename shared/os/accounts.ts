// Users and groups through libc, so that every source in nsswitch.conf counts: files, userdb, sssd.
// A source may ask a server, so each lookup runs off the main thread.
import { bindLibc, ERANGE } from "./libc.ts";

const FIRST_BUFFER_BYTES = 4096;
/** A group's entry holds the names of all its members. */
const MAX_BUFFER_BYTES = 16 * 1024 * 1024;
const MAX_GROUPS = 65_536;

// The layouts of `struct group` and `struct passwd` are the same on x86-64 and arm64.
const ENTRY_BYTES = 48;
const GR_GID = 16;
const PW_NAME = 0;
const PW_UID = 16;
const PW_GID = 20;

const OUTPUTS = ["buffer", "buffer", "usize", "buffer"] as const;
const libc = bindLibc({
  getgrnam_r: { parameters: ["buffer", ...OUTPUTS], result: "i32", nonblocking: true },
  getpwnam_r: { parameters: ["buffer", ...OUTPUTS], result: "i32", nonblocking: true },
  getpwuid_r: { parameters: ["u32", ...OUTPUTS], result: "i32", nonblocking: true },
  getgrouplist: {
    parameters: ["usize", "u32", "buffer", "buffer"],
    result: "i32",
    nonblocking: true,
  },
});

type Bytes = Uint8Array<ArrayBuffer>;

/** A C structure, and the buffer that its pointers lead into. */
interface AccountStruct {
  fields: DataView;
  texts: Bytes;
}

async function lookUp(
  call: (entry: Bytes, texts: Bytes, length: bigint, found: Bytes) => Promise<number>,
): Promise<AccountStruct | undefined> {
  for (let length = FIRST_BUFFER_BYTES; length <= MAX_BUFFER_BYTES; length *= 8) {
    const [entry, texts, found] = [ENTRY_BYTES, length, 8].map((size) => new Uint8Array(size));
    if (await call(entry, texts, BigInt(length), found) === ERANGE) continue;
    return found.some(Boolean) ? { fields: new DataView(entry.buffer), texts } : undefined;
  }
}

/** Undefined if there is no such group, or its source does not answer. */
export async function groupIdOf(name: string): Promise<number | undefined> {
  const text = new TextEncoder().encode(`${name}\0`);
  const group = await lookUp((...outputs) => libc.getgrnam_r(text, ...outputs));
  return group?.fields.getUint32(GR_GID, true);
}

/** The same for a user. */
export async function userIdOf(name: string): Promise<number | undefined> {
  const text = new TextEncoder().encode(`${name}\0`);
  const user = await lookUp((...outputs) => libc.getpwnam_r(text, ...outputs));
  return user?.fields.getUint32(PW_UID, true);
}

/** The groups that a user would get on logging in. */
export async function groupIdsOfUser(uid: number): Promise<number[]> {
  const user = await lookUp((...outputs) => libc.getpwuid_r(uid, ...outputs));
  if (user === undefined) return [];
  const [name, gid] = [
    user.fields.getBigUint64(PW_NAME, true),
    user.fields.getUint32(PW_GID, true),
  ];
  const gids = new Uint32Array(MAX_GROUPS);
  const count = await libc.getgrouplist(name, gid, gids, Int32Array.of(MAX_GROUPS));
  // The name lies in this buffer. Using it here keeps it from being freed during the call.
  user.texts.fill(0);
  return [...gids.subarray(0, Math.max(count, 0))];
}
