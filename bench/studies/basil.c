/* Gulati et al. (FAST 2010). The cases of its tables 2 and 4 are here; they alone use a mount. */
#include "bench/studies/basil_parts.h"

static const struct published_case {
    const char *name, *scenario;
    double iops_pct, latency_pct;
    double iops[2], latency_ms[2]; /* before and after */
    int moves;
} cases[] = {
    { "table 2", "basil-table2", 35, 11, { 4172, 5631 }, { 16.7, 14.9 }, 3 },
    { "table 4", "basil-table4", 125, 62, { 1696, 3819 }, { 51.6, 19.5 }, 5 },
};

json_t *basil_place(struct node *root, enum run_clock clock, const struct place_options *options,
                    struct progress *progress, struct error *error)
{
    AUTO_FREE struct statistics_source *source = scenario_source(root, clock, progress);
    json_t *document = root ? place(source, options, error) : NULL;

    node_free(root);
    return document;
}

size_t count_moves(const json_t *document)
{
    size_t moves = 0;

    json_for_each (round, json_at(document, "rounds"))
        moves += json_array_size(json_at(round, "moves"));
    return moves;
}

static void report_case(const struct published_case *published, const json_t *document,
                        json_t *table, json_t *findings)
{
    study_row(table, "ssffffi", published->name, "ours", json_number_at(document, "before.iops"),
              json_number_at(document, "after.iops"), json_number_at(document, "before.latency_ms"),
              json_number_at(document, "after.latency_ms"), (int)count_moves(document));
    study_row(table, "ssffffi", published->name, "paper", published->iops[0], published->iops[1],
              published->latency_ms[0], published->latency_ms[1], published->moves);
    study_score(findings, 1, json_number_at(document, "gain.iops_pct"), published->iops_pct,
                "% more", "%s: IOPS", published->name);
    study_score(findings, 1, json_number_at(document, "gain.latency_pct"), published->latency_pct,
                "% less", "%s: latency", published->name);
    json_array_extend(json_at(findings, "warnings"), json_at(document, "warnings"));
}

static bool execute(const struct study_options *options, json_t *findings, struct error *error)
{
    json_t *table = study_table(findings, "BASIL on the paper's two cases",
                                "Case\tsource\tIOPS before\tafter\tms before\tafter\tmoves");

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct place_options usual = usual_place_options(METHOD_BASIL);
        struct node *root = study_scenario(cases[i].scenario, options->seed, error);

        if (options->quick)
            scenario_set(&root, error, "duration=2s");

        AUTO_JSON json_t *document =
            basil_place(root, options->clock, &usual, options->progress, error);

        if (!document)
            return false;
        report_case(&cases[i], document, table, findings);
    }
    return basil_study_grid(options, findings, error) &&
           basil_study_random(options, findings, error);
}

const struct study basil_study = {
    .name = "basil",
    .summary = "Workload model, load balancing and initial placement (Gulati et al. 2010)",
    .run = execute,
};
