/* Threads for whatever is slow or may block, so that the thread that keeps time never does it.
 * They are started as needed, so work that blocks holds up no other. Unless it says otherwise,
 * only the timekeeper calls a function.
 */
#pragma once

#include <pthread.h>

#include "emul/core/error.h"
#include "emul/core/list.h"
#include "fs/scheduling.h"

/* Lies inside its owner, and must stay in place until `done` is called. */
struct work {
    void (*run)(struct work *work);  /* on a worker */
    void (*done)(struct work *work); /* afterwards, within workers_reap */
    struct work_order *order;        /* may be NULL */
    enum thread_role role;           /* bulk if it may keep a core for more than some tens of µs */
    struct list link, in_order;
};

/* Work that starts in the order of its submission, and only once the earlier work that it conflicts
 * with has run.
 *
 * Invariants: no two members of `started` conflict; the first that waits conflicts with one of
 * them, or they are as many as an order may have.
 */
struct work_order {
    bool (*conflict)(const struct work *earlier, const struct work *later);
    struct list started, waiting;
};

void work_order_init(struct work_order *order,
                     bool (*conflict)(const struct work *earlier, const struct work *later));

struct workers;

struct workers *workers_create(struct error *error);

/* Drains them first. Takes NULL too. */
void workers_destroy(struct workers *workers);

/* Running work may call it too. */
void workers_submit(struct workers *workers, struct work *work);

/* For work that is running: has the timekeeper call `done` of this other one, which does not run.
 */
void workers_post(struct workers *workers, struct work *work);

/* Calls `done` for the work that has run, without waiting. */
void workers_reap(struct workers *workers);

/* Returns once all work is done, that which `done` submits included. */
void workers_drain(struct workers *workers);

/* Readable while there is work to reap. */
int workers_fd(const struct workers *workers);

/* A mutex that lends its holder the priority of a timekeeper that waits for it. */
void shared_mutex_init(pthread_mutex_t *mutex);
