/* The fuzz targets without libFuzzer: each seed as it is, and then with seeded changes. An input
 * that ends the program stays in its folder under /tmp. */
#include <glob.h>

#include "config.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/mutate.h"
#include "tests/support/test.h"

enum { INPUT_LIMIT = 16384, MUTANTS = 60 };

static void load(struct sample *sample, const char *path)
{
    FILE *file = fopen(path, "re");

    check(file, "%s: %m", path);
    sample->size = fread(sample->bytes, 1, INPUT_LIMIT, file);
    check(feof(file) && sample->size > 0, "%s is empty or too large for a seed", path);
    fclose(file);
}

/* A seed named found-* once showed a fault, and may be refused. The others must stay valid, or else
 * their mutants would test the first check alone. */
static void drive(const struct fuzz_target *target)
{
    struct sample seed = { keep(xcalloc(INPUT_LIMIT, 1)) };
    struct sample mutant = { keep(xcalloc(INPUT_LIMIT, 1)), .capacity = INPUT_LIMIT };
    glob_t seeds;

    assert_int_equal(
        glob(keep(xasprintf(SOURCE_DIR "/tests/fuzz/seeds/%s/*", target->name)), 0, NULL, &seeds),
        0);
    for (size_t i = 0; i < seeds.gl_pathc; i++) {
        const char *name = strrchr(seeds.gl_pathv[i], '/') + 1;
        struct rng rng = rng_from(seed_for(1, name, 0));
        bool was_found = starts_with(name, "found-");

        load(&seed, seeds.gl_pathv[i]);
        check(fuzz_one(target, seed.bytes, seed.size) || was_found, "%s is refused",
              seeds.gl_pathv[i]);
        for (unsigned count = 0; !was_found && count < MUTANTS; count++) {
            memcpy(mutant.bytes, seed.bytes, mutant.size = seed.size);
            do
                mutate(&mutant, &rng);
            while (rng_chance(&rng, 0.4));
            fuzz_one(target, mutant.bytes, mutant.size);
        }
    }
    globfree(&seeds);
}

TEST(every_reader_survives_its_seeds_and_their_mutants)
{
    for (const struct fuzz_target *target = fuzz_targets; target->name; target++)
        drive(target);
}

TESTS(CASE(every_reader_survives_its_seeds_and_their_mutants))
