#include <poll.h>

#include "emul/scenario/keys.h"
#include "emul/text/result.h"
#include "fs/host.h"
#include "fs/mount/client.h"
#include "fs/signals.h"
#include "tools/command.h"
#include "tools/output/print.h"

/* False if a signal came first. */
static bool sleep_until(int64_t due_ns)
{
    for (int64_t now_ns; !stop_signal() && (now_ns = host_now_ns()) < due_ns;)
        poll(&(struct pollfd){ stop_signal_fd(), POLLIN }, 1,
             (int)div_up(due_ns - now_ns, NS_PER_MS));
    return !stop_signal();
}

/* Prints each interval, or with a list adds it to that. `count` is 0 for no end. Takes `first`. */
static void follow(const char *folder, json_t *first, int64_t interval_ns, unsigned count,
                   json_t *list)
{
    AUTO_JSON json_t *earlier = first;
    int64_t due_ns = host_now_ns();
    struct error gone;

    for (unsigned done = 0; count == 0 || done < count; done++) {
        due_ns = MAX(due_ns + interval_ns, host_now_ns());

        json_t *later = sleep_until(due_ns) ? mount_stats(folder, &gone) : NULL;

        if (!later)
            return;

        AUTO_JSON json_t *interval = interval_between(earlier, later);

        json_decref(earlier);
        earlier = later;
        if (list)
            json_array_append(list, interval);
        else
            print_interval(interval);
        if (fflush(stdout) != 0)
            return;
    }
}

static bool watch(const struct call *call, struct error *error)
{
    static const struct key key = { .type = KEY_TIME, .min = 10 * NS_PER_MS, .max = 86400e9 };
    int64_t interval_ns = NS_PER_S;
    unsigned count = 0;

    if (!call_parse_flag(call, "interval", key, &interval_ns, error) ||
        !call_count(call, "count", 1, 1000000000, &count, error))
        return false;

    json_t *first = mount_stats(call->arguments[0], error);

    if (!first)
        return false;

    json_t *list = call_has(call, "json") ? json_array() : NULL;

    stop_signals_catch();
    follow(call->arguments[0], first, interval_ns, count, list);
    stop_signals_release();
    return !list ||
           call_print(call, json_pack("{si so}", "format", RESULT_FORMAT, "intervals", list), NULL);
}

static bool execute(struct call *call, struct error *error)
{
    if (call_has(call, "watch") || call_has(call, "interval") || call_has(call, "count"))
        return watch(call, error);
    return call_print(call, mount_stats(call->arguments[0], error), print_result);
}

const struct subcommand stats_command = {
    .name = "stats",
    .arguments = "DIR",
    .summary = "Show what a mount has measured",
    .details = "It counts from the first request, or from the last reset. --watch goes on until "
               "Ctrl-C or\nthe unmount; with --json it prints all intervals then.",
    .example = "diskbed stats /tmp/bed --watch",
    .flags =
        (const struct flag[]){
            { .name = "watch", .help = "Show the rates of each interval, like iostat" },
            { .name = "interval",
              .value = "TIME",
              .help = "Watch at this interval; 1s if left out" },
            { .name = "count", .value = "N", .help = "Watch this many intervals" },
            FLAG_JSON,
            { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = execute,
};
