#include "fs/mount/probe.h"

#include <fcntl.h>
#include <unistd.h>

#include "emul/core/histogram.h"
#include "emul/core/units.h"
#include "fs/host.h"
#include "fs/mount/client.h"

/* The delay lets both sides fall asleep, as they do in use; waking is most of the cost. */
#define PROBE_DELAY_NS NS_PER_MS

enum { WARMING_PROBES = 10, PROBES = 100 };

/* The median, unless other work on the host has spread the times: that only ever adds, and a
 * program should rather see a request late than early. */
static double typical_ns(const struct histogram *times)
{
    return MIN(histogram_quantile_ns(times, 0.5), 1.25 * histogram_quantile_ns(times, 0.2));
}

bool probe_round_trip(const char *folder, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/.diskbed/probe", folder);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    struct histogram excess = { 0 };
    _Alignas(PROBE_BYTES) int64_t answer[PROBE_BYTES / sizeof(int64_t)];
    int probe = -WARMING_PROBES;

    for (; fd >= 0 && probe < PROBES; probe++) {
        int64_t start_ns = host_now_ns();

        if (pread(fd, answer, sizeof(answer), PROBE_DELAY_NS) != sizeof(answer))
            break;
        if (probe >= 0)
            histogram_add(&excess, host_now_ns() - start_ns - PROBE_DELAY_NS - answer[0]);
    }

    bool answered = probe == PROBES || failure(error, "%s: %m", path);
    AUTO_FREE char *command = xasprintf("round-trip %s", TIME_TEXT(typical_ns(&excess)));

    histogram_clear(&excess);
    if (fd >= 0)
        close(fd);
    return answered && mount_tell(folder, command, error);
}
