/* PCOS's priority database (Jain 2015, section 5.2.1): the bandwidth that an application got on a
 * datastore, by its priority and by how many ran in each class. The thesis has only sequential
 * files; since other work gets a hundredth of their bandwidth, the kind of work is a key here too.
 */
#pragma once

#include <jansson.h>

#include "emul/core/error.h"
#include "emul/core/priority.h"
#include "emul/core/vector.h"

enum { DATABASE_FORMAT = 1 };

struct work_kind {
    const char *file; /* the name of its trace or job file; "" without one */
    double request_bytes, clients, read_share, random_share;
};

struct situation {
    const char *datastore;
    struct work_kind kind;
    enum priority priority;
    unsigned running[PRIORITY_COUNT]; /* the application itself among them */
    unsigned writers; /* in its class; their cached writes slow the others' slices */
};

static inline bool is_writer(const struct work_kind *kind)
{
    return kind->read_share < 0.5;
}

/* A zeroed database is empty. It owns the strings of its entries. */
struct priority_database {
    struct database_entry {
        struct situation situation;
        double bytes, seconds;
    } * entries;
    size_t count;
};

void database_learn(struct priority_database *database, const struct situation *situation,
                    double bytes, double seconds);

/* From the entry for the situation, or else from the nearest on that datastore, each scaled by the
 * share of the device that it implies and weighted by its length. NAN if there is none. */
double database_bytes_per_s(const struct priority_database *database,
                            const struct situation *situation);

/* Whether work much like this has run on the datastore. */
bool database_knows(const struct priority_database *database, const char *datastore,
                    const struct work_kind *kind);

/* { format, entries: [...] } */
json_t *database_json(const struct priority_database *database);

/* These add to `database`, which the caller destroys, after a failure too. */
bool database_read(struct priority_database *database, const json_t *document, struct error *error);
bool database_load(struct priority_database *database, const char *path, struct error *error);

void database_destroy(struct priority_database *database);
