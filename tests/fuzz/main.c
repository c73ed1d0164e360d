/* libFuzzer's entry. DISKBED_FUZZ_TARGET names the target, and DISKBED_FUZZ_SCRATCH a folder that
 * it may empty. Paths on the command line must be absolute. */
#include <unistd.h>

#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/mutate.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t capacity);

size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t capacity, unsigned seed)
{
    struct sample sample = { data, size, capacity };
    struct rng rng = rng_from(seed);

    if (size > capacity || rng_chance(&rng, 0.5))
        return LLVMFuzzerMutate(data, size, capacity);
    mutate_number(&sample, &rng);
    return sample.size;
}

static const struct fuzz_target *enter_target(void)
{
    const char *name = getenv("DISKBED_FUZZ_TARGET");
    const char *scratch = getenv("DISKBED_FUZZ_SCRATCH");

    require(name && scratch && chdir(scratch) == 0, "start this through tools/fuzz");
    for (const struct fuzz_target *target = fuzz_targets; target->name; target++) {
        if (same_text(target->name, name))
            return target;
    }
    fuzz_fail("%s is no target; see tests/fuzz/seeds for their names", name);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct fuzz_target *target;

    if (!target)
        target = enter_target();
    fuzz_one(target, data, size);
    return 0;
}
