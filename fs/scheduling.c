#include "fs/scheduling.h"

#include <fcntl.h>
#include <sched.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

/* The least and the greatest slice of the fair scheduler, which takes such wishes since Linux 6.12.
 * A thread that wakes displaces one whose slice is longer. */
#define SHORT_SLICE_NS (100 * NS_PER_US)
#define LONG_SLICE_NS (100 * NS_PER_MS)

/* A thread that spins must soon notice one that waits; one that sleeps may look seldom. */
#define LOOK_WHILE_FREE_NS (25 * NS_PER_US)
#define LOOK_WHILE_CROWDED_NS (500 * NS_PER_US)

enum { RESET_ON_FORK = 1 };

/* The kernel's struct sched_attr, which glibc 2.36 lacks. */
struct scheduling_attributes {
    uint32_t size, policy;
    uint64_t flags;
    int32_t nice;
    uint32_t priority;
    uint64_t runtime_ns, deadline_ns, period_ns;
};

static bool set_attributes(struct scheduling_attributes attributes)
{
    attributes.size = sizeof(attributes);
    attributes.flags = RESET_ON_FORK;
    return syscall(SYS_sched_setattr, 0, &attributes, 0) == 0;
}

/* An older kernel accepts the wish and ignores it. */
static bool set_slice(uint64_t slice_ns)
{
    struct scheduling_attributes found = { 0 };

    return set_attributes((struct scheduling_attributes){ .policy = SCHED_OTHER,
                                                          .nice = getpriority(PRIO_PROCESS, 0),
                                                          .runtime_ns = slice_ns }) &&
           syscall(SYS_sched_getattr, 0, &found, sizeof(found), 0) == 0 &&
           found.runtime_ns == slice_ns;
}

/* Under a limit on real-time CPU time, a daemon that stays busy would be killed. */
static bool set_real_time(unsigned priority)
{
    struct rlimit limit;

    return getrlimit(RLIMIT_RTTIME, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY &&
           set_attributes(
               (struct scheduling_attributes){ .policy = SCHED_FIFO, .priority = priority });
}

/* The lowest, so that any other real-time work on the host comes first, unless the user has given
 * more, as with chrt. All threads have the same: the kernel then wakes one on another core, where a
 * higher one would wait on the same core for the end of a system call. */
static unsigned real_time_priority(void)
{
    static atomic_uint priority = 1;
    struct sched_param given = { 0 };

    if (sched_getparam(0, &given) == 0 && (unsigned)given.sched_priority > priority)
        priority = given.sched_priority;
    return priority;
}

enum scheduling scheduling_request(enum thread_role role)
{
    if (role == THREAD_BULK) {
        set_slice(LONG_SLICE_NS);
        return SCHEDULING_NORMAL;
    }
    if (set_real_time(real_time_priority()))
        return SCHEDULING_REAL_TIME;
    return set_slice(SHORT_SLICE_NS) ? SCHEDULING_SHORT_SLICE : SCHEDULING_NORMAL;
}

void scheduling_step_down(void)
{
    set_slice(SHORT_SLICE_NS);
}

void scheduling_move_to(int core)
{
    cpu_set_t allowed;
    cpu_set_t only;

    if (core == sched_getcpu() || sched_getaffinity(0, sizeof(allowed), &allowed) != 0 ||
        !CPU_ISSET(core, &allowed))
        return;
    CPU_ZERO(&only);
    CPU_SET(core, &only);
    if (sched_setaffinity(0, sizeof(only), &only) == 0)
        sched_setaffinity(0, sizeof(allowed), &allowed);
}

const char *scheduling_name(enum scheduling scheduling)
{
    static const char *const names[] = { "normal", "short slice", "real time" };

    return names[scheduling];
}

void run_queues_open(struct run_queues *queues)
{
    cpu_set_t cores;

    queues->load_fd = open("/proc/loadavg", O_RDONLY | O_CLOEXEC);
    queues->cores = sched_getaffinity(0, sizeof(cores), &cores) == 0
                        ? CPU_COUNT(&cores)
                        : sysconf(_SC_NPROCESSORS_ONLN);
}

void run_queues_close(struct run_queues *queues)
{
    if (queues->load_fd >= 0)
        close(queues->load_fd);
}

/* The file reads "0.52 0.58 0.59 3/467 1234", where 3 threads can run, the reader among them. */
static unsigned long count_runnable(const struct run_queues *queues)
{
    char text[96] = "";
    char *slash = pread(queues->load_fd, text, sizeof(text) - 1, 0) > 0 ? strchr(text, '/') : NULL;
    const char *blank = slash ? memrchr(text, ' ', slash - text) : NULL;

    return blank ? strtoul(blank, NULL, 10) : 0;
}

bool run_queues_are_crowded(struct run_queues *queues, int64_t now_ns)
{
    if (now_ns >= queues->next_look_ns) {
        queues->were_crowded = count_runnable(queues) > queues->cores;
        queues->next_look_ns =
            now_ns + (queues->were_crowded ? LOOK_WHILE_CROWDED_NS : LOOK_WHILE_FREE_NS);
    }
    return queues->were_crowded;
}
