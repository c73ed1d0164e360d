/* A calibrated model's latencies for each VM's kind of requests. Only their ratios are used: a VM
 * keeps its measured latencies, and the model gives their growth with load.
 */
#pragma once

#include "models/consolidate/fit_score.h"

enum { LOAD_LEVELS = 9 }; /* 1, 2, 4 and so on, to DEPTH_LIMIT clients */

struct calibration {
    unsigned levels;
    double latencies_ms[LOAD_LEVELS];
    double span_growth; /* of the latency, when the span grows to that of all VMs together */
    double miss;        /* the factor between the model and the VM's own latency; 1 or more */
};

/* Fills one for each VM, and adds the model's own warnings to `notes`. */
bool query_device_model(const struct consolidation *consolidation, struct calibration *calibrations,
                        json_t *notes, struct error *error);

/* Adds to each shape's misfit how far its growth of latency differs from the model's. A shape that
 * the recording has ruled out stays so. */
void add_calibration_misfit(const struct calibration *calibration, const struct shape_list *shapes,
                            struct fit_scores *scores);
