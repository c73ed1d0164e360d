/* A scenario, with the lines of the file "set" as --set and those of "vary" as --vary. */
#include "bench/sweep/design.h"
#include "tests/fuzz/fuzz.h"

static char *written(const struct node *root)
{
    char *yaml;
    size_t size;
    FILE *stream = open_memstream(&yaml, &size);

    node_write(root, stream);
    fclose(stream);
    return yaml;
}

/* `fit` and `show` rely on this. */
static void require_round_trip(const struct node *root)
{
    struct error error;
    AUTO_FREE char *first = written(root);
    struct node *again = node_parse(first, "written", &error);

    require(again || strstr(error.message, "nest"), "%s in:\n%s", error.message, first);

    AUTO_FREE char *second = again ? written(again) : NULL;

    require(!again || same_text(first, second), "%s\nis read back as\n%s", first, second);
    node_free(again);
}

static void vary(const struct node *root)
{
    AUTO_FREE const char **axes = lines_of("vary");
    struct design design = { .root = node_copy(root) };
    struct error error = { 0 };
    bool added = *axes != NULL;

    for (const char **axis = axes; added && *axis; axis++)
        added = accepted(design_add_axis(&design, *axis, &error), &error);
    if (added) {
        struct scenario *last = scenario_from(
            design_document(&design, design_point_count(&design) - 1, &error), &error);

        accepted(last, &error);
        scenario_free(last);
    }
    design_destroy(&design);
}

bool fuzz_scenario(void)
{
    AUTO_FREE const char **overrides = lines_of("set");
    struct error error = { 0 };
    struct node *root = scenario_read(INPUT, overrides, &error);

    if (!accepted(root, &error))
        return false;
    require_round_trip(root);
    vary(root);

    struct scenario *scenario = scenario_from(root, &error);
    bool ran = accepted(scenario, &error) && simulate_briefly(scenario);

    scenario_free(scenario);
    return ran;
}
