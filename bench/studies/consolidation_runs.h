/* The runs of the consolidation study on `esx-iscsi`: the six workloads of Kraft et al. (2011),
 * alone and together, and those that calibrate a model of the datastore.
 */
#pragma once

#include "bench/studies/study.h"
#include "models/consolidate/consolidate.h"

enum kraft_workload { PM_1, PM_2, FFSB_1_S, FFSB_1_R, FFSB_2_S, FFSB_2_R, KRAFT_WORKLOADS };

enum { KRAFT_VMS = 3, IDLE = KRAFT_WORKLOADS };

/* A workload, with the paper's figures. Lists go by the number of VMs: 1, 2 and 3. */
extern const struct kraft_figures {
    const char *name;
    const char *scenario; /* runs the real benchmark */
    bool closed;          /* in virtual time, and so are `requests` */
    const char *requests; /* keys of a synthetic workload */

    double gap_ms, gap_cv, service_ms, service_cv; /* Table 3 */
    double outstanding[KRAFT_VMS];                 /* Table 1 */
    double latency_ms[KRAFT_VMS];                  /* Table 4, the mean of the VMs */
    double interval_pct[KRAFT_VMS], error_pct[KRAFT_VMS], product_form_pct[KRAFT_VMS]; /* 5 */
    double psi, omega[KRAFT_VMS];                                                      /* 6 */
} kraft_workloads[KRAFT_WORKLOADS];

/* Each VM has a workload or is IDLE. A VM that runs alone is recorded. */
struct kraft_trial {
    unsigned workloads[KRAFT_VMS];
    json_t *result;
    struct recorded_vm tenant;
};

extern const char *const kraft_vm_names[KRAFT_VMS];

/* Each run has a seed of its own, so that no prediction knows the draws that it is compared with.
 */
bool kraft_trials_measure(struct kraft_trial *trials, size_t count,
                          const struct study_options *options, struct error *error);
void kraft_trial_destroy(struct kraft_trial *trial);

/* A queueing model from steady workloads of one VM, always in virtual time; or NULL. */
struct model *kraft_calibrate(const struct study_options *options, struct error *error);
