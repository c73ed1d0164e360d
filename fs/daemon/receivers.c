#include "fs/daemon/receivers.h"

#include <errno.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "fs/daemon/session.h"
#include "fs/host.h"

#define LARGE_WRITE_BYTES (256 * KiB) /* less is copied about as fast as it is passed on */
#define STAY_NS (200 * NS_PER_MS)
#define ORDER_POLL_NS (10 * NS_PER_US)

void receivers_init(struct receivers *receivers)
{
    atomic_init(&receivers->stopping, true);
    receivers->poll_fd = epoll_create1(EPOLL_CLOEXEC);
    receivers->stop_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    epoll_ctl(receivers->poll_fd, EPOLL_CTL_ADD, receivers->stop_fd,
              &(struct epoll_event){ .events = EPOLLIN });
}

void receivers_destroy(struct receivers *receivers)
{
    close(receivers->poll_fd);
    close(receivers->stop_fd);
}

static void stop(struct receivers *receivers)
{
    if (!atomic_exchange(&receivers->stopping, true))
        eventfd_write(receivers->stop_fd, 1);
}

/* The kernel numbers its requests in order, and copies a header before the data. So the other
 * receiver's header tells early whether its request has to go first; until then it may. */
__attribute__((no_sanitize("thread"))) static bool must_wait_for(const struct receiver *other,
                                                                 const struct fuse_in_header *own)
{
    const struct message *message = atomic_load(&other->in_hand);

    if (!message)
        return false;

    const volatile struct fuse_in_header *header = message->header;
    uint64_t number = header->unique;
    uint64_t file = header->nodeid;

    return number == 0 || (number < own->unique && (file == 0 || file == own->nodeid));
}

static void serve_message(struct work *work)
{
    struct message *message = container_of(work, struct message, work);

    session_serve(message->fs, message);
    message_release(message);
}

static const struct receiver *other_than(const struct receiver *receiver)
{
    const struct receiver *members = receiver->fs->receivers.members;

    return &members[receiver == members];
}

static bool receive_one(struct receiver *receiver)
{
    struct filesystem *fs = receiver->fs;
    struct message *message = inbox_prepare(&receiver->inbox);

    atomic_store(&receiver->in_hand, message);

    bool received = message_receive(message, fuse_session_fd(fs->session));

    if (received) {
        while (must_wait_for(other_than(receiver), message->header))
            host_sleep(ORDER_POLL_NS);
        message->fs = fs;
        message->work.done = serve_message;
        message_keep(message);
        workers_post(fs->store.workers, &message->work);
    }
    atomic_store(&receiver->in_hand, NULL);
    return received;
}

/* Each new request wakes one receiver, the one that began to wait last. A real-time thread wakes on
 * the core where it slept, and a program that is woken there during a copy waits for its end. The
 * timekeeper's core is the one that programs avoid, and the timekeeper itself moves at need. */
static void await_request(const struct receiver *receiver)
{
    const struct receivers *receivers = &receiver->fs->receivers;

    if (!atomic_load(&other_than(receiver)->in_hand))
        scheduling_move_to(atomic_load(&receivers->timekeeper_core));
    epoll_wait(receivers->poll_fd, &(struct epoll_event){ 0 }, 1, -1);
}

/* An error is left for the timekeeper to find. */
static void receive(struct work *work)
{
    struct receiver *receiver = container_of(work, struct receiver, work);
    struct receivers *receivers = &receiver->fs->receivers;

    while (!atomic_load(&receivers->stopping)) {
        if (inboxes_are_full())
            host_sleep(NS_PER_MS);
        else if (receive_one(receiver) || errno == ENOENT)
            continue;
        else if (errno == EAGAIN)
            await_request(receiver);
        else
            stop(receivers);
    }
}

static void receiver_stopped(struct work *work)
{
    struct filesystem *fs = container_of(work, struct receiver, work)->fs;

    if (--fs->receivers.running == 0)
        epoll_ctl(fs->receivers.poll_fd, EPOLL_CTL_DEL, fuse_session_fd(fs->session), NULL);
}

static void start(struct filesystem *fs)
{
    struct receivers *receivers = &fs->receivers;

    if (receivers->stop_fd < 0 ||
        epoll_ctl(receivers->poll_fd, EPOLL_CTL_ADD, fuse_session_fd(fs->session),
                  &(struct epoll_event){ .events = EPOLLIN | EPOLLET }) != 0)
        return;
    eventfd_read(receivers->stop_fd, &(eventfd_t){ 0 });
    atomic_store(&receivers->stopping, false);
    for (; receivers->running < RECEIVERS; receivers->running++) {
        struct receiver *receiver = &receivers->members[receivers->running];

        if (!receiver->fs)
            inbox_init(&receiver->inbox, fs->store.prefault);
        receiver->fs = fs;
        receiver->work = (struct work){ receive, receiver_stopped, .role = THREAD_RECEIVER };
        workers_submit(fs->store.workers, &receiver->work);
    }
}

void receivers_adapt(struct filesystem *fs, const struct message *message)
{
    struct receivers *receivers = &fs->receivers;

    if (message->header->len >= LARGE_WRITE_BYTES)
        receivers->large_write_ns = message->received_ns;

    bool wanted = message->received_ns < receivers->large_write_ns + STAY_NS &&
                  filesystem_is_shared(fs) && !receivers->is_closed;

    if (wanted && receivers->running == 0)
        start(fs);
    else if (!wanted && receivers->running > 0)
        stop(receivers);
}

void receivers_close(struct receivers *receivers)
{
    receivers->is_closed = true;
    stop(receivers);
}
