// Every command of `bluechi ctl`. Each file of commands has one line here.
export { IS_ACTIVE, IS_ENABLED, IS_FAILED } from "./check.ts";
export { CANCEL, LIST_JOBS } from "./jobs.ts";
export { LIST_DEPENDENCIES } from "./list_dependencies.ts";
export { LIST_UNIT_FILES, LIST_UNITS } from "./list_units.ts";
export { LOGS } from "./logs.ts";
export { DAEMON_RELOAD, GET_DEFAULT, SET_DEFAULT, SET_LOGLEVEL } from "./manager.ts";
export { METRICS } from "./metrics.ts";
export { MONITOR } from "./monitor.ts";
export { FREEZE, KILL, THAW } from "./processes.ts";
export { RESET_FAILED } from "./reset_failed.ts";
export { RUN } from "./run.ts";
export { SET_PROPERTY } from "./set_property.ts";
export { SHOW } from "./show.ts";
export { RELOAD, RELOAD_OR_RESTART, RESTART, START, STOP, TRY_RESTART } from "./start_stop.ts";
export { LIST_NODES, STATUS } from "./status_of_nodes.ts";
export { DISABLE, ENABLE, MASK, UNMASK } from "./unit_files.ts";
export { WAIT } from "./wait.ts";
