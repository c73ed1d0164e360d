#include "fs/mount/probe.h"

#include <fcntl.h>
#include <unistd.h>

#include "emul/core/histogram.h"
#include "emul/core/units.h"
#include "fs/host.h"
#include "fs/mount/client.h"

/* The delay lets both sides fall asleep, as they do in use; waking is most of the cost. */
#define PROBE_DELAY_NS NS_PER_MS

enum { WARMING_PROBES = 10, PROBES = 60 };

/* Below the median: other work on the host only ever adds, and a program should rather see a
 * request late than early. */
static const double quantile = 0.3;

bool probe_round_trip(const char *folder, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/.diskbed/probe", folder);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    struct histogram excess = { 0 };
    int64_t late_ns;
    int probe = -WARMING_PROBES;

    for (; fd >= 0 && probe < PROBES; probe++) {
        int64_t start_ns = host_now_ns();

        if (pread(fd, &late_ns, sizeof(late_ns), PROBE_DELAY_NS) != sizeof(late_ns))
            break;
        if (probe >= 0)
            histogram_add(&excess, host_now_ns() - start_ns - PROBE_DELAY_NS - late_ns);
    }

    bool answered = probe == PROBES || failure(error, "%s: %m", path);
    AUTO_FREE char *command =
        xasprintf("round-trip %s", TIME_TEXT(histogram_quantile_ns(&excess, quantile)));

    histogram_clear(&excess);
    if (fd >= 0)
        close(fd);
    return answered && mount_tell(folder, command, error);
}
