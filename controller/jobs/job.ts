import { Job as JobApi } from "../../shared/api/contract.generated.ts";
import { InternalAgent } from "../../shared/api/internal.generated.ts";
import { jobPath } from "../../shared/api/names.ts";
import type { Audited } from "../../shared/daemon/api_bus.ts";
import type { AuditSubject } from "../../shared/daemon/audit.ts";
import { DBusError } from "../../shared/dbus/errors.ts";
import { implement, type Implementation } from "../../shared/dbus/server/implementation.ts";
import { log } from "../../shared/log/mod.ts";
import type { FleetNode } from "../fleet/fleet_node.ts";

export class Job implements Audited {
  readonly id: number;
  readonly path: string;
  readonly node: FleetNode;
  readonly unit: string;
  readonly type: string;
  readonly requestedAt: number = performance.now();
  state = "waiting";

  constructor(id: number, node: FleetNode, unit: string, type: string) {
    this.id = id;
    this.path = jobPath(id);
    this.node = node;
    this.unit = unit;
    this.type = type;
  }

  get auditSubject(): AuditSubject {
    return { node: this.node.name, unit: this.unit };
  }
}

export const JOB_OBJECT: Implementation<Job>[] = [implement<typeof JobApi, Job>(JobApi, {
  Cancel({ id, node }, call): void {
    node.request(InternalAgent.methods.JobCancel, [id], (reply) => {
      if (reply instanceof DBusError) log.warn(`Cannot cancel job ${id}: ${reply.message}`);
    });
    call.reply([]);
  },
  Id: (job) => job.id,
  Node: (job) => job.node.name,
  Unit: (job) => job.unit,
  JobType: (job) => job.type,
  State: (job) => job.state,
})];
