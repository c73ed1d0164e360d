/* A row of a model's "fits": how well one equation or method meets its measurements. */
#pragma once

#include "emul/text/result.h"
#include "models/stats/summary.h"

/* A zeroed one is empty. */
struct goodness {
    struct summary measured, miss_pct;
    double squares;
};

static inline void goodness_add(struct goodness *goodness, double estimate, double measured)
{
    summary_add(&goodness->measured, measured);
    summary_add(&goodness->miss_pct, error_pct(estimate, measured));
    goodness->squares += (estimate - measured) * (estimate - measured);
}

/* `held_out`, which may be NULL, is over points that the fit did not see. */
static inline void report_fit(json_t *model, const char *method, const char *requests,
                              const char *scope, const struct goodness *goodness,
                              const struct goodness *held_out)
{
    double spread = goodness->measured.squares;

    json_array_append_new(
        json_at(model, "fits"),
        json_pack("{ss ss ss sI so? so? so?}", "method", method, "requests", requests, "case",
                  scope, "points", (json_int_t)goodness->measured.count, "r_squared",
                  spread > 0 ? json_real(1 - goodness->squares / spread) : NULL, "error_pct",
                  json_real(goodness->miss_pct.mean), "held_out_error_pct",
                  held_out ? json_real(held_out->miss_pct.mean) : NULL));
}
