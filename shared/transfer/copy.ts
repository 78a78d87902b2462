// What `bluechi ctl cp` asks of the side that receives, and what that side answers.

export interface CopySettings {
  /** Where the copy goes. In a directory, it gets `name`. */
  readonly path: string;
  readonly name: string;
  readonly mode?: number;
  /** As `chown` takes it. */
  readonly owner?: string;
  readonly dryRun?: boolean;
}

export interface Copied {
  readonly path: string;
  /** How many files and directories were created or changed. */
  readonly changed: number;
  /** The size of those whose content was new, however it has travelled. */
  readonly sentBytes: number;
}
