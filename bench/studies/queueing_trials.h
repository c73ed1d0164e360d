/* What the two studies of Noorshams et al. share: runs of `ds8700` under chosen workloads, and the
 * errors of a model on them.
 */
#pragma once

#include "bench/studies/study.h"
#include "models/predictor.h"

enum { TRIAL_VM_LIMIT = 3 };

/* The order of each predictor's methods. */
enum { DEFAULT_METHOD, PUBLISHED_METHOD, METHOD_COUNT };

struct queueing_trial {
    struct demand demands[TRIAL_VM_LIMIT];
    unsigned vm_count;
    unsigned group; /* the study's own; calibration has CALIBRATION */
    bool is_traced;
    struct latency_bins *latencies; /* if it is */
    struct measurements measured;   /* a row a VM */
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

/* Measures all, and gives the model that the calibration trials alone lead to, or NULL. Its fits
 * become a table of the findings. */
struct model *trials_calibrate(struct queueing_trials *trials, const char *predictor,
                               const struct study_options *options, json_t *findings,
                               struct error *error);

/* Fills in the error of each VM's latency, in percent. */
bool trial_errors(const struct queueing_trial *trial, const struct model *model, unsigned method,
                  double *errors_pct, struct error *error);

/* Adds a table of some of the tests to the findings. */
bool trials_show(const struct queueing_trials *trials, const struct model *model, json_t *findings,
                 struct error *error);

void trials_destroy(struct queueing_trials *trials);
