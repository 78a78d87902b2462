// The files of the page. Imported as text, they travel inside the bundle.
import { stripTypeScriptTypes } from "node:module";
import commandsPanel from "../page/commands_panel.ts" with { type: "text" };
import connection from "../page/connection.ts" with { type: "text" };
import dependenciesPanel from "../page/dependencies_panel.ts" with { type: "text" };
import detailsPanel from "../page/details_panel.ts" with { type: "text" };
import dom from "../page/dom.ts" with { type: "text" };
import feed from "../page/feed.ts" with { type: "text" };
import format from "../page/format.ts" with { type: "text" };
import headline from "../page/headline.ts" with { type: "text" };
import icon from "../page/icon.svg" with { type: "text" };
import index from "../page/index.html" with { type: "text" };
import jobsPanel from "../page/jobs_panel.ts" with { type: "text" };
import keyboard from "../page/keyboard.ts" with { type: "text" };
import logPanel from "../page/log_panel.ts" with { type: "text" };
import main from "../page/main.ts" with { type: "text" };
import nodesPanel from "../page/nodes_panel.ts" with { type: "text" };
import parts from "../page/parts.ts" with { type: "text" };
import query from "../page/query.ts" with { type: "text" };
import baseStyle from "../page/styles/base.css" with { type: "text" };
import graphStyle from "../page/styles/graph.css" with { type: "text" };
import healthStyle from "../page/styles/health.css" with { type: "text" };
import layoutStyle from "../page/styles/layout.css" with { type: "text" };
import panelsStyle from "../page/styles/panels.css" with { type: "text" };
import phoneStyle from "../page/styles/phone.css" with { type: "text" };
import unitStyle from "../page/styles/unit.css" with { type: "text" };
import unitFeeds from "../page/unit_feeds.ts" with { type: "text" };
import unitsPanel from "../page/units_panel.ts" with { type: "text" };
import applicationsPanel from "../page/applications_panel.ts" with { type: "text" };
import problemsPanel from "../page/problems_panel.ts" with { type: "text" };
import usagePanel from "../page/usage_panel.ts" with { type: "text" };
import view from "../page/view.ts" with { type: "text" };

const SCRIPTS = {
  "/commands_panel.ts": commandsPanel,
  "/connection.ts": connection,
  "/dependencies_panel.ts": dependenciesPanel,
  "/details_panel.ts": detailsPanel,
  "/dom.ts": dom,
  "/feed.ts": feed,
  "/format.ts": format,
  "/headline.ts": headline,
  "/jobs_panel.ts": jobsPanel,
  "/keyboard.ts": keyboard,
  "/log_panel.ts": logPanel,
  "/main.ts": main,
  "/nodes_panel.ts": nodesPanel,
  "/parts.ts": parts,
  "/query.ts": query,
  "/unit_feeds.ts": unitFeeds,
  "/units_panel.ts": unitsPanel,
  "/applications_panel.ts": applicationsPanel,
  "/problems_panel.ts": problemsPanel,
  "/usage_panel.ts": usagePanel,
  "/view.ts": view,
};

const STYLES = [
  baseStyle,
  layoutStyle,
  panelsStyle,
  graphStyle,
  unitStyle,
  healthStyle,
  phoneStyle,
];

export interface Asset {
  readonly type: string;
  readonly text: string;
}

/** By path. The scripts are served as written, with their types blanked out. */
export function loadAssets(): Map<string, Asset> {
  const assets = new Map([
    ["/", { type: "text/html", text: index }],
    ["/icon.svg", { type: "image/svg+xml", text: icon }],
    ["/style.css", { type: "text/css", text: STYLES.join("\n") }],
  ]);
  for (const [path, source] of Object.entries(SCRIPTS)) {
    assets.set(path, { type: "text/javascript", text: stripTypeScriptTypes(source) });
  }
  return assets;
}
