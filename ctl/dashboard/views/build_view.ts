import type { FleetState } from "../model/fleet_state.ts";
import type { Query } from "../page/query.ts";
import type { JobRow, Jobs, View } from "../page/view.ts";
import { neededUnits } from "./dependencies.ts";
import { nodeRow, nodeRows, summarize } from "./nodes.ts";
import { paged, shown } from "./rows.ts";
import { failedUnitRows, nodeUnitRows } from "./units.ts";

const RUNNING_PAGE_SIZE = 8;
const ENDED_SHOWN = 4;

function jobs({ jobs }: FleetState, query: Query): Jobs {
  const wanted = ({ node }: JobRow): boolean => query.node === "" || query.node === node;
  const row = (job: JobRow): JobRow => ({ ...job, unit: shown(job.unit), state: shown(job.state) });
  const window = { page: query.jobsPage, size: RUNNING_PAGE_SIZE };
  return {
    running: paged(jobs.running.filter(wanted), window, row),
    ended: jobs.ended.filter(wanted).slice(0, ENDED_SHOWN).map(row),
  };
}

/** What a page with this query shows, and no more: its size does not grow with the fleet. */
export function buildView(state: FleetState, query: Query): View {
  const node = state.nodes.get(query.node);
  return {
    link: state.link,
    summary: summarize(state),
    node: node ? nodeRow(node) : null,
    nodes: nodeRows(state, query),
    units: query.node === "" ? failedUnitRows(state, query) : nodeUnitRows(state, query),
    jobs: jobs(state, query),
    dependencies: neededUnits(state, query),
  };
}
