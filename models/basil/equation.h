/* BASIL's workload model (Gulati et al. 2010, equations 1 to 3):
 *
 *   latency in ms = load / K5
 *   load = (K1 + outstanding) (K2 + size in KiB) (K3 + read share) (K4 + random share)
 *
 * Only K5 belongs to a device, so a workload has the same load on any.
 */
#pragma once

#include "emul/text/result.h"
#include "models/measurements.h"

enum trait { TRAIT_OUTSTANDING, TRAIT_SIZE_KIB, TRAIT_READ, TRAIT_RANDOM, TRAIT_COUNT };

struct traits {
    double values[TRAIT_COUNT];
};

/* Invariant: no factor is 0 from `lowest` to `highest`. A factor is negative there if latency falls
 * as its trait grows; K5 then carries the sign too. */
struct equation {
    double k[TRAIT_COUNT], k5;
    struct traits lowest, highest; /* of what it was calibrated on */
};

extern const char *const trait_names[TRAIT_COUNT];

/* The paper prints no constants. These come from its 750 points on four disks of `clariion`. */
extern const struct equation default_equation;

struct traits traits_of(const struct demand *demand);

/* Each row is one workload alone. A trait whose constant cannot be found gets a warning in `notes`,
 * and a constant so large that it has no effect. */
bool equation_fit(struct equation *equation, const struct measurements *rows, json_t *notes,
                  struct error *error);

bool equation_ignores(const struct equation *equation, enum trait trait);

/* Above 0, outside the calibrated range too. */
double equation_factor(const struct equation *equation, enum trait trait, double value);
double equation_load(const struct equation *equation, const struct traits *traits);

static inline double equation_latency_ms(const struct equation *equation, double load)
{
    return load / __builtin_fabs(equation->k5);
}

/* Of one workload alone. */
double equation_alone_ms(const struct equation *equation, const struct demand *demand);

/* The paper finds the equation poor for these. */
static inline bool is_extreme(const struct demand *demand)
{
    return demand->random_share == 0 || demand->read_share == 0;
}

/* As part of a model's document: "k1" to "k5", "lowest" and "highest". */
void equation_store(const struct equation *equation, json_t *model);
bool equation_read(struct equation *equation, const json_t *model, struct error *error);
