#include "bench/control/place/statistics_source.h"
#include "emul/core/units.h"
#include "fs/host.h"
#include "fs/mount/client.h"

#define POLL_NS (100 * NS_PER_MS)

struct mount_source {
    struct statistics_source source;
    const char *folder;
    int64_t window_ns;
    bool moves_at_once, has_moved;
    struct progress *progress;
};

/* The mount gives whole intervals of a second, so after a move the window needs one more. */
static bool await_window(const struct mount_source *source, struct error *error)
{
    AUTO_JSON json_t *result = mount_stats(source->folder, error);

    if (!result)
        return false;

    double passed_ns = json_number_at(result, "duration_s") * NS_PER_S;
    double left_ns = (double)source->window_ns + (source->has_moved ? NS_PER_S : -passed_ns);
    double wait_ns = left_ns * json_number_at(result, "timing.time_scale");

    for (int64_t start_ns = host_now_ns(); (double)(host_now_ns() - start_ns) < wait_ns;) {
        progress_show(source->progress, (double)(host_now_ns() - start_ns) / wait_ns);
        host_sleep(POLL_NS);
    }
    return true;
}

static bool measure(struct statistics_source *untyped, struct cluster *cluster, json_t *notes,
                    struct error *error)
{
    const struct mount_source *source = container_of(untyped, struct mount_source, source);

    if (cluster->disk_count == 0) {
        AUTO_JSON json_t *inventory = mount_ask(source->folder, "inventory", error);

        if (!inventory)
            return false;
        cluster_take_inventory(cluster, inventory);
    }

    AUTO_FREE char *command = xasprintf("recent %s", TIME_TEXT(source->window_ns));
    AUTO_JSON json_t *result =
        await_window(source, error) ? mount_ask(source->folder, command, error) : NULL;

    if (!result)
        return false;
    warnings_merge(notes, result);
    return cluster_take_result(cluster, result) ||
           failure(error, "%s had no I/O in the last %s; start the workloads, or widen --window",
                   source->folder, TIME_TEXT(source->window_ns));
}

static bool move(struct statistics_source *untyped, const json_t *moves, struct error *error)
{
    struct mount_source *source = container_of(untyped, struct mount_source, source);

    source->has_moved = true;
    json_for_each (item, moves) {
        AUTO_FREE char *action =
            xasprintf("migrate %s %s%s", json_text_at(item, "vm"), json_text_at(item, "to"),
                      source->moves_at_once ? " now" : "");

        if (!mount_tell(source->folder, action, error)) {
            error_set(error, ERROR_FAILED, "%s: %s", action, error->message);
            return false;
        }
    }
    progress_show(source->progress, -1);
    return mount_await_copies(source->folder, error);
}

struct statistics_source *mount_source(const char *folder, int64_t window_ns, bool moves_at_once,
                                       struct progress *progress)
{
    struct mount_source *source = xcalloc(1, sizeof(*source));

    *source = (struct mount_source){ .source = { "real", measure, .move = move },
                                     .folder = folder,
                                     .window_ns = window_ns,
                                     .moves_at_once = moves_at_once,
                                     .progress = progress };
    return &source->source;
}
