/* Enforces a VM's IOPS and bandwidth limits and its stalls, ahead of its queue in the hypervisor.
 * Requests pass in the order of arrival. A stall also delays the completions of requests.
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

struct throttle_ops {
    void (*admit)(struct request *request, void *context);
    void (*deliver)(struct request *request, void *context);
};

struct throttle;

/* `limit` is read through the pointer. The caller frees it. */
struct throttle *throttle_create(const struct limit_config *limit, struct events *events,
                                 const struct throttle_ops *ops, void *context);

/* These lead to `admit` and to `deliver`, within the call unless the request has to wait. */
void throttle_enter(struct throttle *throttle, struct request *request);
void throttle_leave(struct throttle *throttle, struct request *request);

/* The limits have changed. */
void throttle_retune(struct throttle *throttle);

/* Replaces any stall under way; a duration of 0 just ends that. */
void throttle_stall(struct throttle *throttle, int64_t duration_ns);
bool throttle_is_stalled(const struct throttle *throttle);
