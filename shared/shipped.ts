/** What the build puts beside the bundle, for `bluechi install`. */
export interface Shipped {
  /** Differs between any two builds that differ. */
  build: string;
  /** Text by path, relative to the root of an installation. */
  files: Record<string, string>;
}

export const SHIPPED_FILE = "shipped.json";
