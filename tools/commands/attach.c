#include "fs/mount/attach.h"

#include "emul/text/result.h"
#include "tools/command.h"

static void print_device(const json_t *document)
{
    puts(json_text_at(document, "device"));
}

static bool execute(struct call *call, struct error *error)
{
    struct attach_options options = { call_value(call, "mkfs"), call_value(call, "at"),
                                      call_has(call, "force") };
    AUTO_FREE char *device = attach_disk(call->arguments[0], call->arguments[1], &options, error);

    return device &&
           call_print(call, json_pack("{si ss}", "format", RESULT_FORMAT, "device", device),
                      print_device);
}

const struct subcommand attach_command = {
    .name = "attach",
    .arguments = "DIR VM",
    .summary = "Make a VM's disk a loop device, optionally with ext4",
    .details = "It prints the device's path, and needs root.",
    .example = "diskbed attach /tmp/bed db --mkfs ext4 --at /tmp/guest",
    .flags =
        (const struct flag[]){
            { .name = "mkfs",
              .value = "ext4",
              .help = "Make a filesystem on a disk that holds no data" },
            { .name = "at", .value = "PATH", .help = "Mount the disk's filesystem there" },
            { .name = "force", .help = "Let --mkfs erase data" },
            FLAG_JSON,
            { 0 } },
    .least_arguments = 2,
    .most_arguments = 2,
    .run = execute,
};
