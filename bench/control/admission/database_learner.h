/* Fills a priority database from a running stack, with an observation for each VM in each period in
 * which the applications on the datastores and their priorities stay the same.
 */
#pragma once

#include "emul/stack/jobs.h"
#include "models/pcos/database.h"

struct learner {
    const struct stack *stack;
    struct priority_database database;
    int64_t since_ns;
    struct observed_vm {
        struct work_kind kind;
        const struct attachment *attachment; /* NULL if it is not at work in this period */
        enum priority priority;
        uint64_t bytes; /* of that attachment, when the period began */
    } * vms;
};

/* Starts from a copy of `database`. */
void learner_init(struct learner *learner, const struct stack *stack,
                  const struct priority_database *database);
void learner_destroy(struct learner *learner);

/* Ends a period and begins the next: the state has changed, or the database is about to be read. */
void learner_update(struct learner *learner);

static inline bool learner_sees(const struct learner *learner, unsigned vm,
                                const struct datastore *datastore)
{
    return learner->vms[vm].attachment && learner->vms[vm].attachment->datastore == datastore;
}
