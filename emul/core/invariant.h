/* Checks of invariants that take more than one assert. Like assert, they vanish under NDEBUG.
 * A function that only these call stands between `#ifndef NDEBUG` and `#endif`.
 */
#pragma once

#include "emul/core/base.h"

#ifdef NDEBUG
#define DEBUG_ONLY(statement) ((void)0)
#define CHECK_PERIODICALLY(items, check) ((void)0)
#else
#define DEBUG_ONLY(statement) statement

/* For a check that visits `items` things. It runs once in 4 × `items` passes of this line, so that
 * it adds a small constant to each pass however large the structure grows. */
#define CHECK_PERIODICALLY(items, check)                                                           \
    do {                                                                                           \
        static _Thread_local uint64_t passes;                                                      \
                                                                                                   \
        if (++passes > 4 * (uint64_t)(items)) {                                                    \
            passes = 0;                                                                            \
            check;                                                                                 \
        }                                                                                          \
    } while (0)
#endif
