/* Equation 1 is calibrated on four disks. As in the paper, it is then tried on eight, with K1 to K4
 * kept and K5 doubled.
 */

#include "bench/studies/basil_parts.h"
#include "models/stats/summary.h"

enum { VALUE_LIMIT = 6 };

static const struct grid_axis {
    size_t count;
    double values[VALUE_LIMIT];
} grids[2][TRAIT_COUNT] = {
    { { 5, { 4, 8, 16, 32, 64 } },
      { 6, { 8, 16, 32, 128, 256, 512 } },
      { 5, { 0, 25, 50, 75, 100 } },
      { 5, { 0, 25, 50, 75, 100 } } },
    { { 2, { 8, 32 } }, { 2, { 32, 256 } }, { 2, { 50, 100 } }, { 2, { 50, 100 } } },
};

/* One VM on each of the two LUNs, which gives a row for each. */
static struct node *point_scenario(const struct study_options *options, size_t point,
                                   struct error *error)
{
    const struct grid_axis *axes = grids[options->quick];
    struct node *root = study_scenario("clariion", options->seed, error);
    double values[TRAIT_COUNT];

    for (enum trait trait = 0; trait < TRAIT_COUNT; point /= axes[trait++].count)
        values[trait] = axes[trait].values[point % axes[trait].count];
    scenario_set(&root, error,
                 "vms={ four: &vm { size: 10GiB, datastore: lun3, workload: { clients: %g, "
                 "size: %gKiB, read: %g%%, random: %g%% } }, eight: { <<: *vm, datastore: lun6 } }",
                 values[TRAIT_OUTSTANDING], values[TRAIT_SIZE_KIB], values[TRAIT_READ],
                 values[TRAIT_RANDOM]);
    scenario_set(&root, error, "datastores.lun3.raid.drives=4");
    scenario_set(&root, error, "datastores.lun6.raid.drives=8");
    scenario_set(&root, error, "datastores.lun9=null");
    scenario_set(&root, error, "warmup=1s");
    scenario_set(&root, error, "duration=4s");
    if (options->quick)
        scenario_set(&root, error, "datastores.*.cache.nonvolatile=32MiB");
    return root;
}

static void report_errors(const struct equation *equation, const struct measurements *rows,
                          bool all, json_t *table, json_t *findings)
{
    AUTO_FREE double *errors_pct = xcalloc(rows->count, sizeof(*errors_pct));
    AUTO_FREE char *name =
        xasprintf("equation 1, %s%s", rows->name, all ? "" : ", some random and some reads");
    size_t count = 0;
    double sum = 0;

    for_each (row, rows->rows, rows->count) {
        if (!all && is_extreme(&row->demand))
            continue;
        errors_pct[count] = error_pct(equation_alone_ms(equation, &row->demand), row->latency_ms);
        sum += errors_pct[count++];
    }

    double median_pct = median_of(errors_pct, count);

    study_row(table, "siff", name, (int)count, median_pct, sum / (double)count);
    if (all)
        virtual_score(findings, count, median_pct, NAN, "% error, median", "%s", name);
}

bool basil_study_grid(const struct study_options *options, json_t *findings, struct error *error)
{
    AUTO_MEASUREMENTS struct measurements both = { 0 };
    AUTO_MEASUREMENTS struct measurements four = { "4 disks" };
    AUTO_MEASUREMENTS struct measurements eight = { "8 disks" };
    size_t count = 1;
    struct equation equation;

    for (enum trait trait = 0; trait < TRAIT_COUNT; trait++)
        count *= grids[options->quick][trait].count;
    if (!study_measure(options, count, point_scenario, &both, error))
        return false;
    for (size_t i = 0; i < both.count; i++)
        measurements_add(i % 2 == 0 ? &four : &eight, &both.rows[i]);
    if (!equation_fit(&equation, &four, findings, error))
        return false;
    study_row(study_table(findings, "Constants of equation 1", "From\tK1\tK2\tK3\tK4\tK5"),
              "sfffff", four.name, equation.k[0], equation.k[1], equation.k[2], equation.k[3],
              equation.k5);

    json_t *table =
        study_table(findings, "Error of equation 1's latency, in %", "Points\tcount\tmedian\tmean");

    report_errors(&equation, &four, true, table, findings);
    report_errors(&equation, &four, false, table, findings);
    equation.k5 *= 2;
    report_errors(&equation, &eight, true, table, findings);
    report_errors(&equation, &eight, false, table, findings);
    return true;
}
