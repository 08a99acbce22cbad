// Membership through a group's name. No process is the primary. The oldest one that publishes on
// time leads, and it does no harm if two believe that they do.

import { dirname } from 'node:path';
import { systemTick } from '../base/time.js';
import { NANOS_PER_SECOND } from '../base/units.js';
import type { Connection } from './connection.js';
import { cancelRemovalsOf, isInPrivateTmp, removeExpiredGroups } from './group-directories.js';
import type { Membership } from './membership.js';
import { hasEnded, newGroupProcessName } from './process-names.js';

/** How late a leader may be with its publication before the next process takes over. */
const LEADER_GRACE_NANOS = NANOS_PER_SECOND;

export class GroupMembership implements Membership {
  readonly hasPeers = true;

  readonly #connection: Connection;

  constructor(connection: Connection) {
    const { directory, warnings } = (this.#connection = connection);

    warnings.attempt('Old directories could not be removed', () =>
      removeExpiredGroups(dirname(directory.path)),
    );
    directory.open();

    if (isInPrivateTmp(directory.path)) {
      warnings.warn(
        `systemd's PrivateTmp hides ${directory.path} from other units. ` +
          'To join their processes, give a directory outside /tmp and /var/tmp',
      );
    }
  }

  enter(): string {
    const { directory, warnings } = this.#connection;
    const name = newGroupProcessName();

    warnings.attempt("The group's directory could not be entered", () => {
      directory.announce(name);
      cancelRemovalsOf(directory.path);
    });
    return name;
  }

  isLeader(name: string): boolean {
    const { reader } = this.#connection;
    const joined = reader.stampOf(name)?.joined ?? Infinity;
    const now = systemTick();

    return !reader.processes().some((other) => {
      const stamp = reader.stampOf(other);
      const isOnTime = stamp?.due !== undefined && now < stamp.due + LEADER_GRACE_NANOS;
      return isOnTime && stamp.joined < joined && !hasEnded(other);
    });
  }

  exit(publish: () => void): void {
    publish();
  }
}
