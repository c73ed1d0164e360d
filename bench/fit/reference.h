/* Reference data: measurements of a real device, with which a modelled datastore is compared. Some
 * of them are held out: the search does not see those until it is told to.
 */
#pragma once

#include "emul/stack/stack.h"

/* What the measurements contain. A parameter is tuned only if they show what it needs. */
enum shows {
    SHOWS_READS = 1 << 0,
    SHOWS_WRITES = 1 << 1,
    SHOWS_QUEUES = 1 << 2,   /* several requests out at once */
    SHOWS_TRANSFER = 1 << 3, /* requests that are large, or differ in size */
    SHOWS_LOCALITY = 1 << 4, /* requests next to the one before */
    SHOWS_SPREAD = 1 << 5,   /* each request's latency, and not just means */
};

/* Modelled minus measured. Up to 1 it counts by its square and beyond that linearly, so that no
 * outlier dominates the fit. A weight of 1 makes 1 as bad as a parameter one spread off its start.
 */
struct residual {
    double value, weight;
};

struct fit_comparison {
    double error_pct;
    json_t *rows; /* [ { "name", "measured": {...}, "modelled": {...}, "error_pct" } ] */
};

struct reference_data;

/* `datastore` is the map of a datastore's keys. */
struct reference_ops {
    /* Lets the search see what was held out, too. */
    void (*include_held_out)(struct reference_data *reference);

    /* Fills in residual_count residuals and gives the events that it took, or 0 if `datastore` is
     * not valid. Threads may call it at once. */
    uint64_t (*residuals)(const struct reference_data *reference, const struct node *datastore,
                          struct residual *residuals);

    /* Of the held-out measurements, or else of the others. The caller frees the rows. */
    struct fit_comparison (*compare)(const struct reference_data *reference,
                                     const struct node *datastore, bool held_out);

    /* Adds to the "warnings" what the user should know of the measurements. */
    void (*warn)(const struct reference_data *reference, json_t *document);
    void (*destroy)(struct reference_data *reference);
};

/* The first member of each kind's own struct. */
struct reference_data {
    const struct reference_ops *ops;
    const char *error_name; /* what "error_pct" is */
    size_t residual_count;
    bool holds_out;
    unsigned shows, most_clients;
    double typical_ns, typical_bytes; /* of a request */
};

/* `hold_out` is as the user typed it, or NULL for the default. `device` may be NULL, and `paths`
 * ends with NULL. The measurements must fit on `datastore`. */
struct reference_data *trace_reference(const char *path, const char *device, const char *hold_out,
                                       const struct datastore_config *datastore,
                                       struct error *error);
struct reference_data *fio_reference(const char *const *paths, const char *hold_out,
                                     const struct datastore_config *datastore, struct error *error);

/* For both kinds: a scenario of `datastore` and one idle VM, or NULL if that is not valid. */
struct scenario *reference_scenario(const struct node *datastore, uint64_t disk_bytes);

/* What a stack has cost so far, in events or their equal. */
uint64_t reference_events(const struct stack *stack);

/* The largest disk that a VM on the datastore can have. */
uint64_t reference_disk_limit(const struct datastore_config *datastore);
