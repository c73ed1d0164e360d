/* The clients, sizes and spans that some measurements cover. */
#pragma once

#include "models/predictor.h"

/* A zeroed one is empty. Spans that are not known leave their bounds at 0. */
struct coverage {
    struct bounds {
        double low, high;
    } clients, size_bytes, span_bytes;
};

void coverage_add(struct coverage *coverage, const struct demand *demand);

/* Whether the values differ by enough to learn their effect from. */
static inline bool bounds_vary(struct bounds bounds)
{
    return bounds.high > 1.05 * bounds.low;
}

/* Warns of each figure of the demand that lies outside. `what` was measured, as "random reads". */
void coverage_check(const struct coverage *coverage, const struct demand *demand, const char *what,
                    json_t *notes);

json_t *coverage_json(const struct coverage *coverage);
bool coverage_load(struct coverage *coverage, const json_t *object, struct error *error);
