// What inviting a node, and withdrawing that, does to the authority's state.
import { SECRET_BYTES, sha256 } from "../enrolment/token.ts";
import { UserError } from "../text/errors.ts";
import { type Invitation, type PatternInvitation, recordOf, retire, type State } from "./state.ts";

export interface InvitationTerms {
  readonly expires: number;
  /** With none, the node keeps its groups. */
  readonly groups: readonly string[];
  /** Whether the controller already allows the name. */
  readonly isAllowed: boolean;
}

export function isPending({ usedBy }: Invitation): boolean {
  return usedBy === undefined;
}

/** Replaces any earlier invitation of that name. @returns The secret, which the state does not hold. */
export function addInvitation(
  state: State,
  name: string,
  { expires, groups, isAllowed }: InvitationTerms,
): Uint8Array {
  const record = recordOf(state, name);
  record.allowed = true;
  if (groups.length > 0) record.groups = [...groups];
  // A node that is linked in plain text must go on working until it joins.
  record.requiresTls ||= !isAllowed;
  const secret = crypto.getRandomValues(new Uint8Array(SECRET_BYTES));
  state.invitations = state.invitations.filter((it) => it.name !== name);
  state.invitations.push({ name, sha256: sha256(secret).toHex(), expires, created: Date.now() });
  return secret;
}

/** Earlier tokens for the pattern stay valid, since images may hold them. @returns The secret. */
export function addPatternInvitation(
  state: State,
  terms: Pick<PatternInvitation, "pattern" | "expires" | "uses" | "groups">,
): Uint8Array {
  const secret = crypto.getRandomValues(new Uint8Array(SECRET_BYTES));
  (state.patternInvitations ??= []).push({ ...terms, sha256: sha256(secret).toHex(), joined: [] });
  return secret;
}

/** Tells apart the tokens of one pattern. It gives away nothing of the secret. */
export function idOf({ sha256 }: PatternInvitation): string {
  return sha256.slice(0, 8);
}

/** @param name A node's, a pattern, or the id of a pattern's token. @throws {UserError} If none is pending. */
export function withdrawInvitation(state: State, name: string): void {
  const { patternInvitations = [] } = state;
  const others = patternInvitations.filter((it) => it.pattern !== name && idOf(it) !== name);
  if (others.length < patternInvitations.length) return void (state.patternInvitations = others);
  const invitation = state.invitations.find((it) => it.name === name && isPending(it));
  if (invitation === undefined) {
    throw new UserError(
      `No invitation for '${name}' is pending: to shut out a node that has joined, evict it`,
    );
  }
  state.invitations = state.invitations.filter((it) => it !== invitation);
  const { key, requiresTls } = recordOf(state, name);
  // A restored state cannot know whether the token has been used.
  const mayHaveJoined = (invitation.created ?? 0) < (state.restoredFrom ?? 0);
  // The name goes too, unless it was in use before.
  if (key === undefined && requiresTls && !mayHaveJoined) retire(state, name);
}
