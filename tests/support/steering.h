/* Actions on a rig. */
#pragma once

#include "emul/steer/action.h"
#include "tests/support/model.h"

#define FIXED "drive: { model: fixed, latency: 1ms }"
#define SERIAL "drive: { model: fixed, latency: 1ms, parallel: 1 }"

#define TWO_VMS                                                                                    \
    "datastores: { lun: { vmm: { depth: 1 }, " FIXED " } }\n"                                      \
    "vms: { a: { size: 1GiB, workload: { clients: 8 } }, b: { size: 1GiB, workload: { clients: 8 " \
    "} } }\n"

/* The first must be accepted, and the second refused with this message. */
void steer(struct rig *rig, const char *line);
void expect_refusal(struct rig *rig, const char *line, const char *message);

/* Sends 4 KiB, waits for it, and gives 0 or -errno. */
int error_of(struct rig *rig, unsigned vm, enum io_op op, uint64_t offset);

double interval_figure(const json_t *result, const char *vm, size_t index, const char *name);
