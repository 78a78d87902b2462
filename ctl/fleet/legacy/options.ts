import { HELP, type Option, VERSION } from "../../../shared/config/getopt.ts";

/** The options of BlueChi 1.2.2's `bluechictl`. The list is complete, and must not grow. */
export const OLD_OPTIONS: readonly Option[] = [
  { name: "filter", value: "glob", help: "" },
  { name: "force", letter: "f", help: "" },
  HELP,
  { name: "kill-whom", value: "whom", help: "" },
  { name: "no-reload", help: "" },
  { name: "runtime", help: "" },
  { name: "signal", value: "signal", help: "" },
  VERSION,
  { name: "watch", letter: "w", help: "" },
];
