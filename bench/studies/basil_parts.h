/* The parts of the study of BASIL (Gulati et al., FAST 2010). Each adds scores and tables. */
#pragma once

#include "bench/control/place/place.h"
#include "bench/studies/study.h"

/* Section 3: equation 1 on the grid of 750 workloads. */
bool basil_study_grid(const struct study_options *options, json_t *findings, struct error *error);

/* Sections 6.4 and 6.5: random placements, the best ones, and initial placement. */
bool basil_study_random(const struct study_options *options, json_t *findings, struct error *error);

/* Runs `place` on a scenario's document, which it takes. */
json_t *basil_place(struct node *root, enum run_clock clock, const struct place_options *options,
                    struct progress *progress, struct error *error);

/* Over all rounds of such a document. */
size_t count_moves(const json_t *document);

/* A score of a part that always runs in virtual time. */
#define virtual_score(...)                                                                         \
    json_object_set_new(study_score(__VA_ARGS__), "clock", json_string("virtual"))

/* As `diskbed place` has them by default. */
static inline struct place_options usual_place_options(enum placement_method method)
{
    return (struct place_options){ { method, &default_equation, DEFAULT_IMBALANCE_THRESHOLD },
                                   .apply = true,
                                   .no_probes = method == METHOD_BASIL };
}
