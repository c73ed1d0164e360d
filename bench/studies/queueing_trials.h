/* What the two studies of Noorshams et al. share: runs of `ds8700` under chosen workloads, and the
 * errors of a model on them.
 */
#pragma once

#include "bench/studies/study.h"
#include "models/predictor.h"
#include "models/stats/summary.h"

enum { TRIAL_VM_LIMIT = 3 };

/* The order of each predictor's methods. */
enum { DEFAULT_METHOD, PUBLISHED_METHOD, METHOD_COUNT };

struct queueing_trial {
    struct demand demands[TRIAL_VM_LIMIT];
    unsigned vm_count;
    unsigned group; /* the study's own; calibration has CALIBRATION */
    bool is_traced;
    struct latency_bins *latencies;                    /* if it is */
    struct measurements measured;                      /* a row a VM */
    double predicted_ms[METHOD_COUNT][TRIAL_VM_LIMIT]; /* not for calibration */
};

enum { CALIBRATION = UINT32_MAX };

/* Those for calibration come first, and have one VM. A zeroed list is empty. */
struct queueing_trials {
    struct queueing_trial *items;
    size_t count;
    bool calibrates_virtually; /* whatever the study's clock */
};

/* The trial, with one VM. It lasts until the next is added. */
struct queueing_trial *trials_add(struct queueing_trials *trials, unsigned group,
                                  struct demand demand);

/* Measures all, calibrates a model on the calibration trials alone, and predicts the others by each
 * method. The fits and some of the predictions become tables of the findings. */
bool trials_run(struct queueing_trials *trials, const struct predictor *predictor,
                const struct study_options *options, json_t *findings, struct error *error);

static inline double trial_error_pct(const struct queueing_trial *trial, unsigned method,
                                     unsigned vm)
{
    return error_pct(trial->predicted_ms[method][vm], trial->measured.rows[vm].latency_ms);
}

void trials_destroy(struct queueing_trials *trials);

#define AUTO_TRIALS __attribute__((cleanup(trials_destroy)))
