#include "emul/library/host.h"

#include <inttypes.h>

/* Long after the end of any run, and well before a sum of times overflows. */
#define LATEST_NS (INT64_C(1) << 62)

int host_schedule(const struct diskbed_host *host, struct event *event, int64_t delay_ns,
                  event_fn *fire)
{
    int64_t longest_ns = MAX(LATEST_NS - host->events->now_ns, 0);

    if (delay_ns < 0)
        return refuse(EINVAL, "a delay of %" PRId64 " ns lies in the past; give 0 or more",
                      delay_ns);
    events_after(host->events, event, MIN(delay_ns, longest_ns), fire);
    return 0;
}

int64_t diskbed_host_now(const struct diskbed_host *host)
{
    return host ? host->events->now_ns : refuse_null("host");
}

double diskbed_host_random(struct diskbed_host *host)
{
    return host ? rng_unit(&host->rng) : refuse_null("host");
}

int diskbed_host_set_timer(struct diskbed_host *host, int64_t delay_ns)
{
    if (!host)
        return refuse_null("host");
    if (delay_ns != DISKBED_NEVER)
        return host_schedule(host, &host->timer, delay_ns, host->timer_fired);
    event_cancel(&host->timer);
    return 0;
}
