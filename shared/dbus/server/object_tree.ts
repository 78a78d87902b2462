import type { Message } from "../codec/message.ts";
import type { Connection } from "../connection/connection.ts";
import { PendingCalls } from "../connection/pending_calls.ts";
import { DBusError, ErrorName } from "../errors.ts";
import { Introspectable, Peer } from "../standard.ts";
import { Call } from "./call.ts";
import type { Implementation } from "./implementation.ts";
import { STANDARD_IMPLEMENTATIONS, type TreeNode } from "./standard_objects.ts";

/** Sees each well-formed call before its handler does, and refuses it by throwing. */
export type Guard = (call: Call, self: unknown) => void;

const NOWHERE: TreeNode = { self: undefined, implementations: [], children: undefined };

/** The objects that a connection serves, by path. */
export class ObjectTree {
  readonly #nodes = new Map<string, TreeNode>();
  readonly #openCalls = new PendingCalls();
  #lastOpenCall = 0;

  /**
   * Serves `self` at a path. Where interfaces share a member's name, the first answers a call that
   * names no interface, as it does in clients that flatten all interfaces into one proxy.
   */
  add<Self>(path: string, self: Self, implementations: readonly Implementation<Self>[]): void {
    Object.assign(this.#nodeAt(path), { self, implementations });
  }

  remove(path: string): void {
    const node = this.#nodes.get(path);
    if (node === undefined) return;
    node.self = undefined;
    node.implementations = [];
    this.#prune(path, node);
  }

  /**
   * Runs a call's handler, or answers with the reason why there is none. Whatever the handler does,
   * the call gets one answer: a throw, a rejection and a timeout all become error replies.
   */
  dispatch(connection: Connection, message: Message, guard?: Guard): void {
    let call: Call | undefined;
    try {
      const node = this.#addressedBy(message);
      const own = findImplementation(node.implementations, message);
      const implementation = own ?? findImplementation(STANDARD_IMPLEMENTATIONS, message);
      const method = implementation && methodOf(implementation, message);
      if (message.signature === method?.in.signature) {
        call = new Call(connection, method, message);
        guard?.(call, node.self);
      }
      // After the guard, which must see every attempt, and before any complaint about the call.
      own?.precondition?.(node.self);
      if (implementation === undefined || method === undefined) throw unknownMethod(message);
      if (call === undefined) {
        throw new DBusError(
          ErrorName.InvalidArgs,
          `Invalid arguments '${message.signature}' to call ${method.interface}.${method.name}(), ` +
            `expecting '${method.in.signature}'.`,
        );
      }
      const handler = implementation.handlers[method.name];
      const outcome = handler((own ? node.self : node) as TreeNode, call);
      if (!call.isAnswered) this.#watch(call, outcome);
    } catch (error) {
      if (call !== undefined) call.fail(error);
      else if (error instanceof DBusError) connection.replyError(message, error);
      else throw error;
    }
  }

  /** Answers each call that a handler still holds. */
  failOpenCalls(error: DBusError): void {
    this.#openCalls.failAll(error);
  }

  #watch(call: Call, outcome: unknown): void {
    const id = ++this.#lastOpenCall;
    const fail = (error: unknown): void => call.fail(error);
    const deadline = performance.now() + call.timeout;
    this.#openCalls.add(id, { replySignature: undefined, deadline, onReply: fail });
    call.whenAnswered(() => this.#openCalls.take(id));
    if (outcome instanceof Promise) outcome.catch(fail);
  }

  #addressedBy(message: Message): TreeNode {
    const node = this.#nodes.get(message.path);
    if (node !== undefined && node.implementations.length > 0) return node;
    if (message.interface === Peer.name) return NOWHERE;
    if (node !== undefined && (message.interface || Introspectable.name) === Introspectable.name) {
      return node;
    }
    throw new DBusError(ErrorName.UnknownObject, `Unknown object '${message.path}'.`);
  }

  #nodeAt(path: string): TreeNode {
    let node = this.#nodes.get(path);
    if (node !== undefined) return node;
    this.#nodes.set(path, node = { ...NOWHERE });
    if (path !== "/") {
      const [parent, name] = splitPath(path);
      (this.#nodeAt(parent).children ??= new Set()).add(name);
    }
    return node;
  }

  #prune(path: string, node: TreeNode): void {
    if (node.implementations.length > 0 || node.children?.size) return;
    this.#nodes.delete(path);
    if (path === "/") return;
    const [parentPath, name] = splitPath(path);
    const parent = this.#nodeAt(parentPath);
    parent.children?.delete(name);
    this.#prune(parentPath, parent);
  }
}

function splitPath(path: string): [parent: string, name: string] {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, slash) || "/", path.slice(slash + 1)];
}

function methodOf(
  { interface: { methods } }: Implementation<never>,
  { member }: Message,
): Call["method"] | undefined {
  return Object.hasOwn(methods, member) ? methods[member] : undefined;
}

function findImplementation<Self>(
  candidates: readonly Implementation<Self>[],
  message: Message,
): Implementation<Self> | undefined {
  if (message.interface !== "") {
    return candidates.find((it) => it.interface.name === message.interface);
  }
  return candidates.find((it) => {
    const method = methodOf(it, message);
    // A hidden method must not shadow a standard one of the same name.
    return method !== undefined && (!method.hidden || method.in.signature === message.signature);
  });
}

function unknownMethod({ member, interface: name }: Message): DBusError {
  return new DBusError(ErrorName.UnknownMethod, `Unknown method ${member} or interface ${name}.`);
}
