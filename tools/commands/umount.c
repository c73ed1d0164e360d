#include "emul/text/result.h"
#include "fs/mount/client.h"
#include "fs/mount/mount.h"
#include "tools/command.h"

/* The last result, so that nobody leaves without its warnings. A dead mount has none. */
static bool execute(struct call *call, struct error *error)
{
    AUTO_JSON json_t *result = mount_stats(call->arguments[0], error);

    return unmount(call->arguments[0], call_has(call, "force"), error) &&
           call_print(call,
                      result ? json_incref(result) : json_pack("{si}", "format", RESULT_FORMAT),
                      NULL);
}

const struct subcommand umount_command = {
    .name = "umount",
    .arguments = "DIR",
    .summary = "Unmount, after releasing attached disks",
    .details = "It returns once traces are written and the store is free. It also clears a mount\n"
               "whose daemon has died. With --json it prints the mount's last result.",
    .example = "diskbed umount /tmp/bed",
    .flags = (const struct flag[]){ { .name = "force", .help = "Even while files are open" },
                                    FLAG_JSON,
                                    { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = execute,
};
