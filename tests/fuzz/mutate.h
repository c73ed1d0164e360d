/* Seeded changes to an input, aimed at its numbers: most changes of bytes end at the syntax. */
#pragma once

#include "emul/core/rng.h"

struct sample {
    uint8_t *bytes;
    size_t size, capacity;
};

/* Puts an extreme value in the place of one number. */
void mutate_number(struct sample *sample, struct rng *rng);

/* That, or else changes, drops or repeats some bytes. */
void mutate(struct sample *sample, struct rng *rng);
