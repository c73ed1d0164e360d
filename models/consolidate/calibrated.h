/* What a calibrated model of the datastore says of each VM's kind of requests. Only its ratios are
 * used: a VM keeps the latencies that it measured, and the model tells how they grow.
 */
#pragma once

#include "models/consolidate/evidence.h"

enum { LOAD_LEVELS = 9 }; /* 1, 2, 4 and so on, to DEPTH_LIMIT clients */

struct calibration {
    unsigned levels;
    double latencies_ms[LOAD_LEVELS];
    double span_growth; /* of the latency, when the span grows to that of all VMs together */
    double miss;        /* the factor between the model and the VM's own latency; 1 or more */
};

/* Fills one for each VM, and adds the model's own warnings to `notes`. */
bool consult_model(const struct consolidation *consolidation, unsigned depth,
                   struct calibration *calibrations, json_t *notes, struct error *error);

/* Adds to each shape's misfit how far its latencies are from growing as the model's do. What the
 * recording has refuted stays so. */
void hear_calibration(const struct calibration *calibration, const struct shapes *shapes,
                      struct evidence *evidence);
