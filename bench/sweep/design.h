/* Which points a sweep measures: the cross product of its axes, or a random sample of them. */
#pragma once

#include "emul/core/units.h"
#include "emul/scenario/scenario.h"

enum { AXIS_LIMIT = 16, POINT_LIMIT = 100000 };

/* A key with a list of values or, where `values` is NULL, `count` evenly spaced ones. */
struct axis {
    char *key;
    char **values;
    uint64_t count;
    enum quantity kind;
    double low, step;
};

/* Zeroed but for `root`, it is the one point of that scenario. */
struct design {
    struct node *root; /* owned */
    struct axis axes[AXIS_LIMIT];
    unsigned axis_count;
    unsigned samples; /* 0 for the cross product */
    uint64_t seed;
};

/* Takes KEY=A,B,... or KEY=LOW..HIGH[:STEP], where a step of x2 doubles. A workload's key alone,
 * such as `clients`, stands for that key in each VM that has a workload. Set `samples` first. */
bool design_add_axis(struct design *design, const char *text, struct error *error);

size_t design_point_count(const struct design *design);

/* The last axis runs fastest. A sampled value depends on seed, key and point alone, so shards and
 * longer samples agree. The caller frees it. */
char *design_value(const struct design *design, size_t point, unsigned axis);

/* The point's scenario as a document, or NULL. The caller frees it. */
struct node *design_document(const struct design *design, size_t point, struct error *error);

/* Checks every point. The fingerprint changes with any of them, and with their workloads' files. */
bool design_fingerprint(const struct design *design, uint64_t *fingerprint, struct error *error);

void design_destroy(struct design *design);
