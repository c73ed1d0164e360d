/* The queueing models of Noorshams et al. (MASCOTS 2013), as published.
 *
 * A request class has a case for cached data and one for uncached; uncached random reads have one
 * for low load and one for high. In each, a station's time is linear in the terms of an equation,
 * with t clients, requests of s KiB and a span of f GiB:
 *
 *   (1) 1, t, s, ts      (3) these and ln f      (2) those and t ln f, s ln f, ts ln f
 */
#pragma once

#include "models/queueing/classes.h"
#include "models/queueing/coverage.h"
#include "models/stats/regression.h"

enum { PUBLISHED_TERMS = 8, CASE_LIMIT = 3 };

/* It applies up to its limits, unless one before it does. A limit of 0 is none. */
struct published_case {
    double span_limit_bytes, client_limit;
    double miss_share; /* 0 without a RAID station */
    double least_ms;   /* a straight line may fall below 0; a station's time stops here */
    struct regression cache, raid;
};

/* A class that was not measured enough has no cases. */
struct published {
    struct published_class {
        struct published_case cases[CASE_LIMIT];
        unsigned case_count;
        struct coverage coverage;
    } classes[CLASS_COUNT];
};

void published_terms(const struct demand *demand, double *terms);
double published_case_ms(const struct published_case *fit, const struct demand *demand);

/* Fits each class to the pooled runs that are of it alone. It sets the model's "published" to
 * an object with a list of cases for each class, and adds to its "fits" and "warnings". */
bool published_calibrate(const struct measurements *points, json_t *model, struct error *error);

bool published_load(struct published *published, const json_t *object, struct error *error);

/* `shapes` are those of each class's gamma distribution. */
bool published_predict(const struct published *published, const double *shapes,
                       const struct question *question, struct forecast *forecasts, json_t *notes,
                       struct error *error);

extern const char *const published_term_names[PUBLISHED_TERMS];
