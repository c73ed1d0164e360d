/* The wire between hypervisor and array. Each command pays the latency once, half each way.
 * Data crosses in the order it comes: a write's on the way out, a read's on the way back.
 * Protocol headers and packet loss are not modelled.
 */
#pragma once

#include "emul/scenario/keys.h"
#include "emul/stack/stage.h"

struct link_config {
    int64_t latency_ns;
    double bytes_per_s;
    bool duplex;
};

extern const struct key link_keys[];

static inline bool link_is_present(const struct link_config *config)
{
    return config->latency_ns > 0 || config->bytes_per_s > 0;
}

struct stage *link_create(const struct link_config *config, struct stage *next);
