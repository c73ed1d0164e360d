/* Synthetic clients: closed, where each waits for its answer and thinks, or open, where requests
 * arrive at a rate.
 */
#pragma once

#include "bench/load/load.h"

/* Copies `config`. Several loads of one VM differ in `group`, which sets their random draws apart.
 */
struct load *synthetic_start(struct load_generators *generators, unsigned vm,
                             const struct synthetic_config *config, unsigned group);

/* Starts the synthetic equivalents of the VM's job file or profile, stage by stage. */
bool stages_start(struct load_generators *generators, unsigned vm, struct error *error);

static inline bool synthetic_is_endless(const struct synthetic_config *config)
{
    return config->data_bytes == 0 && config->limit_ns == 0;
}
