/* The clients, sizes and spans that some measurements cover. */
#pragma once

#include "models/predictor.h"

/* A zeroed extent is empty. Spans that are not known leave theirs at 0. */
struct extent {
    struct bounds {
        double low, high;
    } clients, size_bytes, span_bytes;
};

void extent_add(struct extent *extent, const struct demand *demand);

/* Whether the values differ by enough to learn their effect from. */
static inline bool bounds_vary(struct bounds bounds)
{
    return bounds.high > 1.05 * bounds.low;
}

/* Warns of each figure of the demand that lies outside. `what` was measured, as "random reads". */
void extent_check(const struct extent *extent, const struct demand *demand, const char *what,
                  json_t *notes);

json_t *extent_json(const struct extent *extent);
bool extent_load(struct extent *extent, const json_t *object, struct error *error);
