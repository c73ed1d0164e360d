/* Where a VM's requests wait before its queue: for its IOPS and bandwidth limits, or for the end of
 * a stall. They pass in the order they came. A stall holds back the ends of requests too.
 */
#pragma once

#include "emul/scenario/keys.h"
#include "emul/stack/request.h"

struct limit_config {
    double iops, bytes_per_s; /* 0 for none */
};

extern const struct key limit_keys[];

static inline bool limit_is_present(const struct limit_config *limit)
{
    return limit->iops > 0 || limit->bytes_per_s > 0;
}

struct gate_ops {
    void (*admit)(struct request *request, void *context);
    void (*deliver)(struct request *request, void *context);
};

struct gate;

/* `limit` is read through the pointer. */
struct gate *gate_create(const struct limit_config *limit, struct events *events,
                         const struct gate_ops *ops, void *context);
void gate_destroy(struct gate *gate); /* takes NULL too */

/* These lead to `admit` and to `deliver`, within the call unless the request has to wait. */
void gate_enter(struct gate *gate, struct request *request);
void gate_leave(struct gate *gate, struct request *request);

/* The limits have changed. */
void gate_retune(struct gate *gate);

/* Replaces any stall under way; a duration of 0 just ends that. */
void gate_stall(struct gate *gate, int64_t duration_ns);
bool gate_is_stalled(const struct gate *gate);
