/* Equation 1 is calibrated on four disks. As in the paper, it is then tried on eight, with K1 to K4
 * kept and K5 doubled.
 */
#include <math.h>

#include "bench/sweep/measure.h"
#include "bench/studies/basil_parts.h"
#include "models/stats/summary.h"

enum { LUNS = 2, VALUE_LIMIT = 6 };

static const struct axis {
    size_t count;
    double values[VALUE_LIMIT];
} grids[2][TRAIT_COUNT] = {
    { { 5, { 4, 8, 16, 32, 64 } },
      { 6, { 8, 16, 32, 128, 256, 512 } },
      { 5, { 0, 25, 50, 75, 100 } },
      { 5, { 0, 25, 50, 75, 100 } } },
    { { 2, { 8, 32 } }, { 2, { 32, 256 } }, { 2, { 50, 100 } }, { 2, { 50, 100 } } },
};

struct grid {
    const struct study_options *options;
    const struct axis *axes;
    struct measurements *points; /* each with a row for each LUN */
};

static char *describe_vms(const struct grid *grid, size_t point)
{
    double values[TRAIT_COUNT];

    for (enum trait trait = 0; trait < TRAIT_COUNT; point /= grid->axes[trait++].count)
        values[trait] = grid->axes[trait].values[point % grid->axes[trait].count];
    return xasprintf(
        "vms={ four: &vm { size: 10GiB, datastore: lun3, workload: { clients: %g, "
        "size: %gKiB, read: %g%%, random: %g%% } }, eight: { <<: *vm, datastore: lun6 } }",
        values[TRAIT_OUTSTANDING], values[TRAIT_SIZE_KIB], values[TRAIT_READ],
        values[TRAIT_RANDOM]);
}

static bool measure_point(void *context, size_t point, struct error *error)
{
    const struct grid *grid = context;
    AUTO_FREE char *vms = describe_vms(grid, point);
    AUTO_FREE char *seed = xasprintf("seed=%llu", (unsigned long long)grid->options->seed);
    const char *overrides[] = { vms,
                                seed,
                                "datastores.lun3.raid.drives=4",
                                "datastores.lun6.raid.drives=8",
                                "datastores.lun9=null",
                                "warmup=1s",
                                "duration=4s",
                                grid->options->quick ? "datastores.*.cache.nonvolatile=32MiB"
                                                     : NULL,
                                NULL };
    struct scenario *scenario = scenario_load("clariion", overrides, error);
    AUTO_JSON json_t *notes = json_object();
    bool done = scenario && measure_scenario(scenario, &(struct measure_options){ true, "1" },
                                             &grid->points[point], notes, error);

    scenario_free(scenario);
    return done;
}

static bool is_extreme(const struct demand *demand)
{
    return demand->random_share == 0 || demand->read_share == 0;
}

static void report_errors(const struct equation *equation, const struct measurements *rows,
                          bool all, json_t *table, json_t *findings)
{
    AUTO_FREE double *errors_pct = xcalloc(rows->count, sizeof(*errors_pct));
    AUTO_FREE char *name =
        xasprintf("equation 1, %s%s", rows->name, all ? "" : ", some random and some reads");
    size_t count = 0;
    double sum = 0;

    for (const struct measurement *row = rows->rows; row < rows->rows + rows->count; row++) {
        struct traits traits = traits_of(&row->demand);

        if (!all && is_extreme(&row->demand))
            continue;
        errors_pct[count] = error_pct(
            equation_latency_ms(equation, equation_load(equation, &traits)), row->latency_ms);
        sum += errors_pct[count++];
    }

    double median_pct = median_of(errors_pct, count);

    study_row(table, "siff", name, (int)count, median_pct, sum / (double)count);
    if (all)
        virtual_score(findings, name, count, median_pct, NAN, "% error, median");
}

static bool judge(const struct measurements *luns, json_t *findings, struct error *error)
{
    struct equation equation;

    if (!equation_fit(&equation, &luns[0], findings, error))
        return false;
    study_row(study_table(findings, "Constants of equation 1", "From\tK1\tK2\tK3\tK4\tK5"),
              "sfffff", luns[0].name, equation.k[0], equation.k[1], equation.k[2], equation.k[3],
              equation.k5);

    json_t *table =
        study_table(findings, "Error of equation 1's latency, in %", "Points\tcount\tmedian\tmean");

    for (unsigned lun = 0; lun < LUNS; lun++, equation.k5 *= 2) {
        report_errors(&equation, &luns[lun], true, table, findings);
        report_errors(&equation, &luns[lun], false, table, findings);
    }
    return true;
}

bool basil_study_grid(const struct study_options *options, json_t *findings, struct error *error)
{
    struct grid grid = { options, grids[options->quick] };
    struct measurements luns[LUNS] = { { "4 disks" }, { "8 disks" } };
    size_t count = 1;

    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++)
        count *= grid.axes[trait].count;
    grid.points = xcalloc(count, sizeof(*grid.points));

    bool done = parallel_for(count, measure_point, &grid, options->progress, error);

    for (size_t point = 0; point < count; point++) {
        for (unsigned lun = 0; done && lun < LUNS; lun++)
            measurements_add(&luns[lun], &grid.points[point].rows[lun]);
        measurements_destroy(&grid.points[point]);
    }
    done = done && judge(luns, findings, error);
    for (unsigned lun = 0; lun < LUNS; lun++)
        measurements_destroy(&luns[lun]);
    free(grid.points);
    return done;
}
