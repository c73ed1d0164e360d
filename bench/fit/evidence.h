/* Measurements of a real device, which a modelled datastore can be held against. Some of them are
 * held out: the search does not see those until it is told to.
 */
#pragma once

#include "emul/stack/stack.h"

/* What the measurements can tell about. A parameter is tuned only if they show what it needs. */
enum shows {
    SHOWS_READS = 1 << 0,
    SHOWS_WRITES = 1 << 1,
    SHOWS_QUEUES = 1 << 2,   /* several requests out at once */
    SHOWS_TRANSFER = 1 << 3, /* requests that are large, or differ in size */
    SHOWS_LOCALITY = 1 << 4, /* requests next to the one before */
    SHOWS_SPREAD = 1 << 5,   /* each request's latency, and not just means */
};

/* Modelled minus measured. Up to 1 it counts by its square and beyond that linearly, so that no
 * outlier rules the fit. A weight of 1 makes 1 as bad as a parameter one spread off its start. */
struct residual {
    double value, weight;
};

struct comparison {
    double error_pct;
    json_t *rows; /* [ { "name", "measured": {...}, "modelled": {...}, "error_pct" } ] */
};

struct evidence;

/* `datastore` is the map of a datastore's keys. */
struct evidence_ops {
    /* Lets the search see what was held out, too. */
    void (*release)(struct evidence *evidence);

    /* Fills in residual_count residuals and gives the events that it took, or 0 if `datastore` is
     * not valid. Threads may call it at once. */
    uint64_t (*residuals)(const struct evidence *evidence, const struct node *datastore,
                          struct residual *residuals);

    /* Of the held-out measurements, or else of the others. The caller frees the rows. */
    struct comparison (*compare)(const struct evidence *evidence, const struct node *datastore,
                                 bool held_out);

    /* Adds to the "warnings" what the user should know of the measurements. */
    void (*warn)(const struct evidence *evidence, json_t *document);
    void (*destroy)(struct evidence *evidence);
};

/* The first member of each kind's own struct. */
struct evidence {
    const struct evidence_ops *ops;
    const char *error_name; /* what "error_pct" is */
    size_t residual_count;
    bool holds_out;
    unsigned shows, most_clients;
    double typical_ns, typical_bytes; /* of a request */
};

/* `hold_out` is as the user typed it, or NULL for the default. `device` may be NULL, and `paths`
 * ends with NULL. The measurements must fit on `datastore`. */
struct evidence *trace_evidence(const char *path, const char *device, const char *hold_out,
                                const struct datastore_config *datastore, struct error *error);
struct evidence *sweep_evidence(const char *const *paths, const char *hold_out,
                                const struct datastore_config *datastore, struct error *error);

/* For both kinds: a scenario of `datastore` and one idle VM, or NULL if that is not valid. */
struct scenario *evidence_scenario(const struct node *datastore, uint64_t disk_bytes);

/* What a stack has cost so far, in events or their equal. */
uint64_t evidence_events(const struct stack *stack);

/* The largest disk that a VM on the datastore can have. */
uint64_t evidence_disk_limit(const struct datastore_config *datastore);
