#include "fs/workers.h"

#include <poll.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum { LANE_THREAD_LIMIT = 128, ORDER_WIDTH = 32, LANES = THREAD_TIMEKEEPER };

#define STACK_BYTES MiB

struct worker {
    struct list link; /* among the idle */
    bool started;
    struct lane *lane;
    pthread_t thread;
    sem_t wake;
};

/* The workers of one role.
 *
 * Invariant: while work is ready, a worker is on its way to it, or none is idle.
 */
struct lane {
    struct workers *workers;
    enum thread_role role;
    struct list ready, idle;
    unsigned coming; /* workers that are awake, and will look at `ready` before they sleep */
    unsigned count;
    struct worker members[LANE_THREAD_LIMIT];
};

struct workers {
    pthread_mutex_t mutex; /* for the lanes, the orders and `finished` */
    struct lane lanes[LANES];
    struct list finished;
    _Atomic uint64_t unread; /* what has been added to `wake_fd`, or is about to be */
    int wake_fd;
    bool stopping;
    atomic_uint pending;
};

void shared_mutex_init(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t attributes;

    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(mutex, &attributes) != 0)
        pthread_mutex_init(mutex, NULL);
    pthread_mutexattr_destroy(&attributes);
}

void work_order_init(struct work_order *order,
                     bool (*conflict)(const struct work *earlier, const struct work *later))
{
    order->conflict = conflict;
    list_init(&order->started);
    list_init(&order->waiting);
}

static void make_ready(struct workers *workers, struct work *work)
{
    list_append(&workers->lanes[work->role].ready, &work->link);
}

static bool may_start(const struct work_order *order, const struct work *work)
{
    unsigned count = 0;

    list_for_each (link, &order->started) {
        if (++count == ORDER_WIDTH ||
            order->conflict(container_of(link, struct work, in_order), work))
            return false;
    }
    return true;
}

static void start_in_order(struct workers *workers, struct work_order *order)
{
    while (!list_is_empty(&order->waiting) &&
           may_start(order, list_first(&order->waiting, struct work, in_order))) {
        struct work *work = list_pop(&order->waiting, struct work, in_order);

        list_append(&order->started, &work->in_order);
        make_ready(workers, work);
    }
}

/* The worker to wake, if any: the one that slept last, whose caches are warm. One at a time is
 * enough, since each that takes work wakes the next. */
static struct worker *claim_idle(struct lane *lane)
{
    if (list_is_empty(&lane->ready) || lane->coming > 0 || list_is_empty(&lane->idle))
        return NULL;

    struct worker *worker = container_of(lane->idle.prev, struct worker, link);

    list_remove(&worker->link);
    lane->coming++;
    return worker;
}

static void unlock_and_wake(struct workers *workers)
{
    struct worker *woken[LANES];

    for (unsigned i = 0; i < LANES; i++)
        woken[i] = claim_idle(&workers->lanes[i]);
    pthread_mutex_unlock(&workers->mutex);
    for (unsigned i = 0; i < LANES; i++) {
        if (woken[i])
            sem_post(&woken[i]->wake);
    }
}

static void *serve_lane(void *context);

/* It counts as coming already. Signals are for the timekeeper, so it starts with all blocked. */
static bool start_worker(struct lane *lane, struct worker *worker)
{
    pthread_attr_t attributes;
    sigset_t all;

    worker->lane = lane;
    sem_init(&worker->wake, 0, 0);
    sigfillset(&all);
    pthread_attr_init(&attributes);
    pthread_attr_setsigmask_np(&attributes, &all);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    worker->started = pthread_create(&worker->thread, &attributes, serve_lane, worker) == 0;
    pthread_attr_destroy(&attributes);
    if (!worker->started) {
        pthread_mutex_lock(&lane->workers->mutex);
        lane->coming--;
        unlock_and_wake(lane->workers);
    }
    return worker->started;
}

/* Each signals for itself, since one that is displaced before it has must not hold up the others.
 */
static void finish_and_unlock(struct workers *workers, struct work *work)
{
    list_append(&workers->finished, &work->link);
    atomic_fetch_add(&workers->unread, 1);
    unlock_and_wake(workers);
    eventfd_write(workers->wake_fd, 1);
}

/* With the lock, which it lets go of meanwhile. The last free worker starts another before it gets
 * busy, so that the timekeeper never has to. */
static void run_next(struct lane *lane)
{
    struct workers *workers = lane->workers;
    struct work *work = list_pop(&lane->ready, struct work, link);
    struct worker *spare = NULL;

    if (--lane->coming == 0 && list_is_empty(&lane->idle) && lane->count < LANE_THREAD_LIMIT) {
        spare = &lane->members[lane->count++];
        lane->coming++;
    }
    unlock_and_wake(workers);
    if (spare)
        start_worker(lane, spare);
    work->run(work);
    pthread_mutex_lock(&workers->mutex);
    lane->coming++;
    if (work->order) {
        list_remove(&work->in_order);
        start_in_order(workers, work->order);
    }
    finish_and_unlock(workers, work);
    pthread_mutex_lock(&workers->mutex);
}

static void *serve_lane(void *context)
{
    struct worker *worker = context;
    struct lane *lane = worker->lane;
    struct workers *workers = lane->workers;

    scheduling_request(lane->role);
    pthread_mutex_lock(&workers->mutex);
    while (!workers->stopping) {
        if (!list_is_empty(&lane->ready)) {
            run_next(lane);
            continue;
        }
        lane->coming--;
        list_append(&lane->idle, &worker->link);
        unlock_and_wake(workers);
        while (sem_wait(&worker->wake) != 0)
            continue;
        pthread_mutex_lock(&workers->mutex);
    }
    pthread_mutex_unlock(&workers->mutex);
    return NULL;
}

static bool lane_start(struct lane *lane)
{
    pthread_mutex_lock(&lane->workers->mutex);
    lane->coming = lane->count = 1;
    pthread_mutex_unlock(&lane->workers->mutex);
    return start_worker(lane, lane->members);
}

static void lane_stop(struct lane *lane)
{
    for (struct worker *worker = lane->members; worker < lane->members + lane->count; worker++) {
        sem_post(&worker->wake);
        if (worker->started)
            pthread_join(worker->thread, NULL);
        sem_destroy(&worker->wake);
    }
}

struct workers *workers_create(struct error *error)
{
    struct workers *workers = xcalloc(1, sizeof(*workers));

    shared_mutex_init(&workers->mutex);
    list_init(&workers->finished);
    for (unsigned role = 0; role < LANES; role++) {
        struct lane *lane = &workers->lanes[role];

        lane->workers = workers;
        lane->role = role;
        list_init(&lane->ready);
        list_init(&lane->idle);
    }

    bool started = (workers->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) >= 0;

    for (unsigned i = 0; started && i < LANES; i++)
        started = lane_start(&workers->lanes[i]);
    if (started)
        return workers;
    error_set(error, ERROR_FAILED, "cannot start the daemon's threads; raise ulimit -u or -n");
    workers_destroy(workers);
    return NULL;
}

void workers_destroy(struct workers *workers)
{
    if (!workers)
        return;
    workers_drain(workers);
    pthread_mutex_lock(&workers->mutex);
    workers->stopping = true;
    pthread_mutex_unlock(&workers->mutex);
    for (unsigned i = 0; i < LANES; i++)
        lane_stop(&workers->lanes[i]);
    pthread_mutex_destroy(&workers->mutex);
    close(workers->wake_fd);
    free(workers);
}

void workers_submit(struct workers *workers, struct work *work)
{
    workers->pending++;
    pthread_mutex_lock(&workers->mutex);
    if (work->order) {
        list_append(&work->order->waiting, &work->in_order);
        start_in_order(workers, work->order);
    } else {
        make_ready(workers, work);
    }
    unlock_and_wake(workers);
}

void workers_post(struct workers *workers, struct work *work)
{
    workers->pending++;
    pthread_mutex_lock(&workers->mutex);
    finish_and_unlock(workers, work);
}

void workers_reap(struct workers *workers)
{
    struct list finished;
    eventfd_t count;

    if (atomic_load(&workers->unread) == 0)
        return;
    if (eventfd_read(workers->wake_fd, &count) == 0)
        atomic_fetch_sub(&workers->unread, count);
    list_init(&finished);
    pthread_mutex_lock(&workers->mutex);
    while (!list_is_empty(&workers->finished))
        list_append(&finished, list_shift(&workers->finished));
    pthread_mutex_unlock(&workers->mutex);
    while (!list_is_empty(&finished)) {
        struct work *work = list_pop(&finished, struct work, link);

        workers->pending--;
        work->done(work);
    }
}

void workers_drain(struct workers *workers)
{
    for (; workers->pending > 0; workers_reap(workers))
        poll(&(struct pollfd){ workers->wake_fd, POLLIN }, 1, -1);
}

int workers_fd(const struct workers *workers)
{
    return workers->wake_fd;
}
