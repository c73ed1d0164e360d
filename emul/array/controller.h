/* The array's processors. Every command waits for one before the cache sees it, so hits
 * queue too. Destage and prefetch cost them nothing.
 */
#pragma once

#include "emul/scenario/keys.h"
#include "emul/stack/stage.h"

struct controller_config {
    int64_t request_ns, write_request_ns;
    double bytes_per_s, write_bytes_per_s;
    unsigned parallel;
    bool affinity;
};

extern const struct key controller_keys[];

static inline bool controller_is_present(const struct controller_config *config)
{
    return config->request_ns > 0 || config->write_request_ns > 0 || config->bytes_per_s > 0 ||
           config->write_bytes_per_s > 0;
}

struct stage *controller_create(const struct controller_config *config, struct stage *next);
