/** What differs between the processes of `node:cluster` and those of a group. */
export interface Membership {
  /** Whether other processes may be there already. A primary has none until it forks. */
  readonly hasPeers: boolean;

  /** Readies the directory for this process's first publication, and gives the process's name. */
  enter(): string;

  /** Whether this process does the work that one does for all, such as compaction. */
  isLeader(name: string): boolean;

  /** Runs as the process exits. `publish` writes its last figures, if anybody could read them. */
  exit(publish: () => void): void;
}
