#include "fs/mount/attach.h"
#include "tools/command.h"

static bool execute(struct call *call, struct error *error)
{
    return detach_disk(call->arguments[0], call->arguments[1], error);
}

const struct subcommand detach_command = {
    .name = "detach",
    .arguments = "DIR VM",
    .summary = "Unmount an attached disk's filesystem, and free its loop device",
    .example = "diskbed detach /tmp/bed db",
    .least_arguments = 2,
    .most_arguments = 2,
    .run = execute,
};
