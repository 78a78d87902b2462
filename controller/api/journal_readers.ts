import type { Journal } from "../../shared/api/contract.generated.ts";
import { InternalJournal } from "../../shared/api/internal.generated.ts";
import { accountOf } from "../../shared/daemon/access.ts";
import type { ApiBus } from "../../shared/daemon/api_bus.ts";
import { Quota } from "../../shared/daemon/quota.ts";
import { decodeBody, decodeShallow } from "../../shared/dbus/codec/body.ts";
import { DBusError, ErrorName } from "../../shared/dbus/errors.ts";
import type { Call } from "../../shared/dbus/server/call.ts";
import type { Handlers } from "../../shared/dbus/server/implementation.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";

const { OpenJournal, ReadJournal, CloseJournal } = InternalJournal.methods;

/** Well under what an agent allows in all, so that one client cannot take them all. */
const MAX_PER_NODE = 8;

interface JournalReader {
  readonly node: FleetNode;
  readonly owner: string;
  /** The reader's id at the agent. It is valid only on the link where the reader was opened. */
  remote?: { readonly id: number; readonly link: FleetNode["link"] };
  readonly release: () => void;
}

/** Ties each journal reader on a node to the client that opened it. Entries are only relayed. */
export class JournalReaders {
  readonly #api: ApiBus;
  readonly #readers = new Map<number, JournalReader>();
  readonly #quota = new Quota(MAX_PER_NODE, "journal readers on one node");
  #lastId = 0;

  constructor(api: ApiBus) {
    this.#api = api;
  }

  readonly handlers: Handlers<typeof Journal, FleetNode> = {
    OpenJournal: (node, call) => {
      const [id, reader] = this.#add(node, call);
      node.request(OpenJournal, call.message, (reply) => {
        if (reply instanceof DBusError) {
          this.#close(id, reader);
          return call.fail(reply);
        }
        reader.remote = { id: decodeBody(reply, OpenJournal.out)[0], link: node.link };
        if (this.#readers.has(id)) return call.reply([id]);
        this.#close(id, reader);
        call.fail(new DBusError(ErrorName.Failed, "The caller has left the bus"));
      });
    },
    ReadJournal: (node, call) => {
      const [id, reader] = this.#find(node, call);
      if (reader.remote === undefined || reader.remote.link !== node.link) {
        this.#close(id, reader);
        throw new DBusError(ErrorName.NoReply, "Connection terminated");
      }
      node.request(ReadJournal, [reader.remote.id], (reply) => {
        const ended = reply instanceof DBusError || decodeShallow(reply, ReadJournal.out)[1];
        call.relay(reply);
        if (ended) this.#close(id, reader);
      });
    },
    CloseJournal: (node, call) => {
      this.#close(...this.#find(node, call));
      call.reply([]);
    },
  };

  #add(node: FleetNode, call: Call): [number, JournalReader] {
    const caller = this.#api.callerOf(call);
    const account = `${accountOf(caller)} ${node.name}`;
    this.#quota.take(account, 1);
    const id = ++this.#lastId;
    const stopWatching = this.#api.whenGone(caller.name, () => this.#close(id, reader));
    const release = (): void => {
      stopWatching();
      this.#quota.give(account, 1);
    };
    const reader: JournalReader = { node, owner: caller.name, release };
    this.#readers.set(id, reader);
    return [id, reader];
  }

  #find(node: FleetNode, call: Call<[number]>): [number, JournalReader] {
    const [id] = call.args();
    const reader = this.#readers.get(id);
    if (reader?.node === node && reader.owner === call.message.sender) return [id, reader];
    throw new DBusError(ErrorName.InvalidArgs, `You have no journal reader ${id} on this node`);
  }

  #close(id: number, reader: JournalReader): void {
    if (this.#readers.delete(id)) reader.release();
    const { node, remote } = reader;
    if (remote !== undefined && remote.link === node.link) node.post(CloseJournal, [remote.id]);
    reader.remote = undefined;
  }
}
