#include <unistd.h>

#include "emul/text/result.h"
#include "fs/mount/client.h"
#include "fs/mount/mount.h"
#include "fs/process.h"
#include "fs/signals.h"
#include "tools/command.h"
#include "tools/output/table.h"

enum { USUAL_DEPTH = 4096 };

/* `trouble` says what is lost where the check fails, and the mend. */
static void add_check(json_t *document, const char *name, bool passed, const char *found,
                      const char *trouble)
{
    json_array_append_new(json_at(document, "checks"),
                          json_pack("{ss sb so?}", "name", name, "ok", passed, "detail",
                                    json_string(passed ? found : trouble)));
}

/* The stats of a mount that lives just long enough to give them. */
static json_t *try_mount(struct error *error)
{
    static const char yaml[] =
        "{ datastores: { lun: { drive: { model: fixed } } }, vms: { vm: { size: 1MiB } } }";
    struct scenario *scenario = scenario_from(node_parse(yaml, "doctor", error), error);
    struct stack *stack = stack_create(scenario);
    struct scratch_mount mount;
    struct error ignored;
    json_t *stats = NULL;

    stop_signals_catch();
    if (scratch_mount_init(&mount, error) &&
        scratch_mount_start(&mount, stack, (struct mount_options){ 0 }, error))
        stats = mount_stats(mount.folder, error);
    scratch_mount_end(&mount, &ignored);
    stop_signals_release();
    stack_destroy(stack);
    scenario_free(scenario);
    return stats;
}

static void check_kernel(json_t *document, const json_t *stats)
{
    double floor_us = json_number_at(stats, "timing.floor_us");
    double background = json_number_at(stats, "daemon.background_limit");
    AUTO_FREE char *floor = xasprintf("%.0f µs; for faster devices, use time_scale", floor_us);
    AUTO_FREE char *depth = xasprintf("%.0f at once", background);
    AUTO_FREE char *clamped =
        xasprintf("only %s; raise /sys/module/fuse/parameters/max_user_bgreq", depth);

    add_check(document, "timing floor", true, floor, NULL);
    add_check(document, "io_uring", same_text(json_text_at(stats, "daemon.loop"), "io_uring"),
              "in use", "forbidden; the daemon waits in ppoll");
    add_check(document, "real-time scheduling",
              same_text(json_text_at(stats, "daemon.scheduling"), "real time"), "in use",
              "on a busy host replies leave late; run as root, or raise `ulimit -r` to 1");
    add_check(document, "parallel writes", json_is_true(json_at(stats, "daemon.parallel_writes")),
              "yes", "threads write one file one at a time; use Linux 6.2 or later");
    add_check(document, "direct mapped files", json_is_true(json_at(stats, "daemon.direct_mmap")),
              "yes", "the page cache serves some reads of trees; use Linux 6.6 or later");
    add_check(document, "asynchronous requests", background >= USUAL_DEPTH, depth, clamped);
    json_object_set_new(document, "floor_us", json_real(floor_us));
}

static void check_tools(json_t *document)
{
    static const char *const tools[][2] = {
        { "fio", "`run` needs it; apt-get install fio" },
        { "postmark", "for postmark: workloads; apt-get install postmark" },
        { "ffsb", "ffsb: workloads run through fio instead; build FFSB to have the real one" },
        { "mkfs.ext4", "for attach --mkfs; apt-get install e2fsprogs" },
        { "gnuplot", "reports have no charts; apt-get install gnuplot-nox" },
    };

    add_check(document, "loop devices", access("/dev/loop-control", W_OK) == 0, "yes",
              "`attach` needs root and /dev/loop-control");
    for (size_t i = 0; i < ARRAY_SIZE(tools); i++) {
        AUTO_FREE char *path = find_program(tools[i][0]);

        add_check(document, tools[i][0], path != NULL, path, tools[i][1]);
    }
}

static void print_checks(const json_t *document)
{
    struct table table = { .text_columns = 3 };

    json_for_each (check, json_at(document, "checks"))
        table_row(&table, "%s\t%s\t%s", json_is_true(json_at(check, "ok")) ? "ok" : "NO",
                  json_text_at(check, "name"), json_text_or(check, "detail", ""));
    table_print(&table);
}

static bool execute(struct call *call, struct error *error)
{
    json_t *document = json_pack("{si s[]}", "format", RESULT_FORMAT, "checks");
    AUTO_JSON json_t *stats = try_mount(error);

    add_check(document, "FUSE", stats != NULL, "mounts", error->message);
    if (stats)
        check_kernel(document, stats);
    check_tools(document);
    call->exit_status = stats ? 0 : ERROR_FAILED;
    return call_print(call, document, print_checks);
}

const struct subcommand doctor_command = {
    .name = "doctor",
    .arguments = "",
    .summary = "Check what this host can do: FUSE, the kernel, tools and timing",
    .details = "It makes a mount for a moment, and fails only if that is impossible.",
    .example = "diskbed doctor",
    .flags = (const struct flag[]){ FLAG_JSON, { 0 } },
    .run = execute,
};
