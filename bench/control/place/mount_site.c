#include "bench/control/place/site.h"
#include "emul/core/units.h"
#include "fs/host.h"
#include "fs/mount/client.h"

#define POLL_NS (100 * NS_PER_MS)

struct mount_site {
    struct site site;
    const char *folder;
    int64_t window_ns;
    bool moves_at_once, has_moved;
    struct progress *progress;
};

/* The mount gives whole intervals of a second, so after a move the window needs one more. */
static bool await_window(const struct mount_site *site, struct error *error)
{
    AUTO_JSON json_t *result = mount_stats(site->folder, error);

    if (!result)
        return false;

    double passed_ns = json_number_at(result, "duration_s") * NS_PER_S;
    double left_ns = (double)site->window_ns + (site->has_moved ? NS_PER_S : -passed_ns);
    double wait_ns = left_ns * json_number_at(result, "timing.time_scale");

    for (int64_t start_ns = host_now_ns(); (double)(host_now_ns() - start_ns) < wait_ns;) {
        progress_show(site->progress, (double)(host_now_ns() - start_ns) / wait_ns);
        host_sleep(POLL_NS);
    }
    return true;
}

static bool measure(struct site *untyped, struct pod *pod, json_t *notes, struct error *error)
{
    const struct mount_site *site = container_of(untyped, struct mount_site, site);

    if (pod->disk_count == 0) {
        AUTO_JSON json_t *inventory = mount_ask(site->folder, "inventory", error);

        if (!inventory)
            return false;
        pod_take_inventory(pod, inventory);
    }

    AUTO_FREE char *command = xasprintf("recent %s", TIME_TEXT(site->window_ns));
    AUTO_JSON json_t *result =
        await_window(site, error) ? mount_ask(site->folder, command, error) : NULL;

    if (!result)
        return false;
    warnings_merge(notes, result);
    return pod_take_result(pod, result) ||
           failure(error, "%s had no I/O in the last %s; start the workloads, or widen --window",
                   site->folder, TIME_TEXT(site->window_ns));
}

static bool move(struct site *untyped, const json_t *moves, struct error *error)
{
    struct mount_site *site = container_of(untyped, struct mount_site, site);

    site->has_moved = true;
    json_for_each (item, moves) {
        AUTO_FREE char *action =
            xasprintf("migrate %s %s%s", json_text_at(item, "vm"), json_text_at(item, "to"),
                      site->moves_at_once ? " now" : "");

        if (!mount_tell(site->folder, action, error)) {
            error_set(error, ERROR_FAILED, "%s: %s", action, error->message);
            return false;
        }
    }
    progress_show(site->progress, -1);
    return mount_await_copies(site->folder, error);
}

struct site *mount_site(const char *folder, int64_t window_ns, bool moves_at_once,
                        struct progress *progress)
{
    static const struct site_ops ops = { .measure = measure, .move = move };
    struct mount_site *site = xcalloc(1, sizeof(*site));

    *site =
        (struct mount_site){ { &ops, "real" }, folder, window_ns, moves_at_once, false, progress };
    return &site->site;
}
