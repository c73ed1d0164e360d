#include "fs/mount/client.h"
#include "tools/command.h"
#include "tools/output/result.h"

static bool run(struct call *call, struct error *error)
{
    return call_print(call, mount_stats(call->arguments[0], error), print_result);
}

const struct command stats_command = {
    .name = "stats",
    .arguments = "DIR",
    .summary = "Show what a mount has measured",
    .details = "It counts from the first request, or from the last reset.",
    .example = "diskbed stats /tmp/bed --json",
    .flags = (const struct flag[]){ FLAG_JSON, { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = run,
};
