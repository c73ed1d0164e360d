/* Joins waiting commands of one VM and direction that are adjacent, at the front or the back.
 * A merged command keeps the place of the older of its parts. A zeroed merger is ready.
 */
#pragma once

#include "emul/core/map.h"
#include "emul/vmm/command.h"

/* Invariant: the map holds the start and end of each command that waits in an indexed queue, and
 * nothing else. Of several commands with the same edge it holds at most one. */
struct merger {
    struct map edges;
    uint64_t merges;
};

/* Merges a new command, which is in no queue yet, into one that waits, and tells whether it did.
 * If not, the caller appends it to its queue. No command grows beyond `limit_bytes`. */
bool merger_absorb(struct merger *merger, struct command *command, uint64_t limit_bytes);

/* The command has been taken off its queue. */
void merger_forget(struct merger *merger, struct command *command);
