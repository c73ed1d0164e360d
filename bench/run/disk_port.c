#include "bench/run/disk_port.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/aio_abi.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "emul/core/pool.h"
#include "fs/host.h"

enum { IN_KERNEL_LIMIT = 4096, BATCH = 64 };

#define BUFFER_BYTES (2 * GiB) /* address space only; the most that Linux moves in one call */
#define LONGEST_SLEEP_NS NS_PER_S

struct disk_request {
    struct iocb iocb;
    struct list link;
    struct event skipped;
    struct disk_port *disks;
    struct request *request;
    int64_t sent_ns; /* on the timeline */
};

/* Invariant: while a request waits, in_kernel == IN_KERNEL_LIMIT. */
struct disk_port {
    struct port port;
    struct events events;
    const struct scenario *scenario;
    const char *mount;
    int64_t origin_ns;
    aio_context_t context;
    unsigned in_kernel;
    struct list waiting;
    struct pool pool;
    char *buffers; /* one that all reads fill, then one of zeroes for all writes */
    struct error error;
    struct tally *tallies;
    int fds[]; /* of each VM's disk, opened at first use */
};

static int64_t timeline_now_ns(const struct disk_port *disks)
{
    return (int64_t)((double)(host_now_ns() - disks->origin_ns) / disks->scenario->time_scale);
}

static void hand_to_kernel(struct disk_port *disks, struct disk_request *pending)
{
    struct iocb *iocb = &pending->iocb;

    if (syscall(SYS_io_submit, disks->context, 1, &iocb) == 1)
        disks->in_kernel++;
    else
        error_set(&disks->error, ERROR_FAILED, "cannot send a request to %s: %m", disks->mount);
}

static void finish_request(struct disk_request *pending, int error)
{
    struct request *request = pending->request;

    pool_give(&pending->disks->pool, pending);
    request->error = error;
    request->ended(request);
}

static void discard_ended(struct event *event)
{
    finish_request(container_of(event, struct disk_request, skipped), 0);
}

static int disk_fd(struct disk_port *disks, unsigned vm)
{
    if (disks->fds[vm] < 0) {
        AUTO_FREE char *path =
            xasprintf("%s/%s/disk", disks->mount, disks->scenario->vms.items[vm].name);

        disks->fds[vm] = open(path, O_RDWR | O_DIRECT | O_CLOEXEC);
    }
    return disks->fds[vm];
}

/* Linux has no asynchronous discard, so the caller waits for one. */
static void submit(struct port *port, struct request *request)
{
    static const unsigned opcodes[] = {
        [IO_READ] = IOCB_CMD_PREAD, [IO_WRITE] = IOCB_CMD_PWRITE, [IO_FLUSH] = IOCB_CMD_FSYNC
    };
    struct disk_port *disks = container_of(port, struct disk_port, port);
    struct disk_request *pending = pool_take(&disks->pool);
    int fd = disk_fd(disks, request->vm);

    *pending = (struct disk_request){ .disks = disks,
                                      .request = request,
                                      .sent_ns = timeline_now_ns(disks) };
    request->arrival_ns = disks->events.now_ns;
    if (request->op == IO_DISCARD) {
        fallocate(fd, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)request->offset,
                  (off_t)request->bytes);
        events_after(&disks->events, &pending->skipped, 0, discard_ended);
        return;
    }
    pending->iocb = (struct iocb){ .aio_data = (uintptr_t)pending,
                                   .aio_lio_opcode = opcodes[request->op],
                                   .aio_fildes = fd };
    if (moves_data(request->op)) {
        pending->iocb.aio_buf =
            (uintptr_t)disks->buffers + (request->op == IO_WRITE ? BUFFER_BYTES : 0);
        pending->iocb.aio_nbytes = MIN(request->bytes, BUFFER_BYTES);
        pending->iocb.aio_offset = (int64_t)request->offset;
    }
    if (disks->in_kernel < IN_KERNEL_LIMIT)
        hand_to_kernel(disks, pending);
    else
        list_append(&disks->waiting, &pending->link);
}

static void answered(struct disk_port *disks, const struct io_event *answer, int64_t now_ns)
{
    struct disk_request *pending =
        (struct disk_request *)(uintptr_t)answer->data; /* NOLINT(performance-no-int-to-ptr) */
    const struct request *request = pending->request;

    disks->in_kernel--;
    if (!list_is_empty(&disks->waiting))
        hand_to_kernel(disks, list_pop(&disks->waiting, struct disk_request, link));
    if (moves_data(request->op))
        tally_add(&disks->tallies[request->vm], request->op == IO_WRITE, request->bytes,
                  now_ns - pending->sent_ns);
    if (answer->res == -ENOTCONN || answer->res == -ECONNABORTED)
        error_set(&disks->error, ERROR_FAILED, "the mount's daemon has died");
    finish_request(pending, (int)MIN(answer->res, 0));
}

bool disk_port_turn(struct port *port, int64_t limit_ns, struct error *error)
{
    struct disk_port *disks = container_of(port, struct disk_port, port);
    struct io_event answers[BATCH];

    if (disks->origin_ns == 0)
        disks->origin_ns = host_now_ns();

    int64_t wait_ns = MIN(events_next_ns(&disks->events), limit_ns) - timeline_now_ns(disks);
    struct timespec timeout = timespec_of(
        (int64_t)((double)CLAMP(wait_ns, 0, LONGEST_SLEEP_NS) * disks->scenario->time_scale));
    long count = syscall(SYS_io_getevents, disks->context, 1, BATCH, answers, &timeout);
    int64_t now_ns = timeline_now_ns(disks);

    events_run_until(&disks->events, MIN(now_ns, limit_ns));
    for (long i = 0; i < count; i++)
        answered(disks, &answers[i], now_ns);
    if (disks->error.kind != ERROR_NONE)
        *error = disks->error;
    return disks->error.kind == ERROR_NONE;
}

struct port *disk_port_open(const struct scenario *scenario, const char *mount,
                            struct tally *tallies, struct error *error)
{
    struct disk_port *disks = xcalloc(1, sizeof(*disks) + scenario->vms.count * sizeof(int));

    disks->port = (struct port){ &disks->events, submit };
    disks->scenario = scenario;
    disks->mount = mount;
    disks->tallies = tallies;
    disks->pool = POOL_OF(struct disk_request);
    list_init(&disks->waiting);
    for (unsigned vm = 0; vm < scenario->vms.count; vm++)
        disks->fds[vm] = -1;
    prctl(PR_SET_TIMERSLACK, 1);
    disks->buffers = mmap(NULL, 2 * BUFFER_BYTES, PROT_READ | PROT_WRITE,
                          MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (disks->buffers != MAP_FAILED &&
        syscall(SYS_io_setup, IN_KERNEL_LIMIT, &disks->context) == 0)
        return &disks->port;
    error_set(error, ERROR_FAILED,
              "cannot set up asynchronous I/O: %m; raise the sysctl fs.aio-max-nr");
    free(disks);
    return NULL;
}
