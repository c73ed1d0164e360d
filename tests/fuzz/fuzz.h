/* Fuzz targets. Each takes any bytes, and aborts where a reader breaks its contract. libFuzzer
 * drives them through main.c and tools/fuzz, and the ordinary tests through test_fuzz.c.
 *
 * An input becomes the file "input" in the working folder. A line such as `==> drive.yaml <==`
 * starts a further file there, so that one file can name another.
 */
#pragma once

#include "bench/load/load.h"
#include "emul/stack/stack.h"

#define INPUT "input"

struct fuzz_target {
    const char *name; /* its seeds are in seeds/NAME */

    /* Tells whether any reader took the input. */
    bool (*run)(void);
};

extern const struct fuzz_target fuzz_targets[]; /* ends with a zeroed row */

bool fuzz_scenario(void);
bool fuzz_table(void);
bool fuzz_trace(void);
bool fuzz_job(void);
bool fuzz_model(void);
bool fuzz_control(void);

/* The working folder must be the caller's own, for it is emptied. Readers can open nothing but what
 * lies there or is shipped, and find no program to start. */
bool fuzz_one(const struct fuzz_target *target, const uint8_t *data, size_t size);

#define require(condition, ...) ((condition) ? (void)0 : fuzz_fail(__VA_ARGS__))

__attribute__((noreturn)) PRINTF(1) void fuzz_fail(const char *format, ...);

/* Passes `done` on. A reader that fails must blame the input, and say why. */
bool accepted(bool done, const struct error *error);

/* The lines of a file of the input, which may be missing, as a list that ends with NULL. One call
 * of free releases it. */
const char **lines_of(const char *path);

/* A scenario of one VM on a fixed drive with this workload, or NULL. */
struct scenario *scenario_with(const char *workload);

/* Fires a bounded number of events. */
void run_briefly(struct stack *stack);

/* The start of a simulation. However long the scenario says, it takes few events; so it leaves the
 * caches cold. */
bool simulate_briefly(struct scenario *scenario);

/* Checks that the document can be printed, and frees it. */
void require_printable(json_t *document);
