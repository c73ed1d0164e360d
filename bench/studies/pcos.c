/* Section 5.4 of Jain (2015): web or research requests ask for a place beside two media streams.
 * The thesis gives only normalised curves for that, and claims that what is admitted meets its
 * deadline; so random jobs on two hosts put that claim to a further test.
 */

#include "bench/control/admission/admit.h"
#include "bench/studies/thesis_host.h"
#include "emul/core/rng.h"

enum { STREAM_REQUESTS = 1000, TRAINING_RUNS = 2 };

struct pcos_state {
    const struct study_options *options;
    struct priority_database database;
};

struct totals {
    double accepted, dropped, missed;
};

static void add_up(struct totals *totals, const json_t *result)
{
    totals->accepted += json_number_at(result, "admission.accepted");
    totals->dropped += json_number_at(result, "admission.dropped");
    totals->missed += json_number_at(result, "admission.missed");
}

static void score_misses(json_t *findings, const char *name, const struct totals *totals)
{
    study_score(findings, (size_t)totals->accepted, 100 * totals->missed / totals->accepted, NAN,
                "%", "%s", name);
}

static json_t *beside_media(struct pcos_state *state, bool is_web, double media_tolerance,
                            struct error *error)
{
    const struct study_options *options = state->options;
    int64_t duration_ns =
        (options->clock == VIRTUAL_CLOCK ? 120 : 20) * NS_PER_S / (options->quick ? 4 : 1);
    struct node *root = host_scenario(options, "pridyn", error);

    add_stream_vm(&root, "media1", "media", media_tolerance, 200, true, error);
    add_stream_vm(&root, "media2", "media", media_tolerance, 7, true, error); /* out of step */
    scenario_set(&root, error, "vms.*.stream.resident=true");
    add_stream_vm(&root, "new", is_web ? "web" : "research", is_web ? SENSITIVE : TOLERANT,
                  STREAM_REQUESTS, true, error);
    scenario_set(&root, error, "duration=%s", TIME_TEXT(duration_ns));
    return admit(root, &state->database, options->clock, NULL, error);
}

static bool study_case(struct pcos_state *state, bool is_web, struct totals *totals,
                       json_t *findings, struct error *error)
{
    json_t *table =
        study_table(findings,
                    is_web ? "Case 1: web requests beside two media streams"
                           : "Case 2: research requests beside two media streams",
                    "Media's δ\taccepted\tdropped\tmissed\tmean wait, ms\tmedia missed, %\tMB/s");
    AUTO_JSON json_t *training = beside_media(state, is_web, 0.65, error);
    unsigned step = state->options->quick ? LAST_TENTH - FIRST_TENTH : 1;

    for (unsigned tenth = FIRST_TENTH; training && tenth <= LAST_TENTH; tenth += step) {
        AUTO_JSON json_t *result = beside_media(state, is_web, tenth / 10.0, error);
        struct totals own = { 0 };

        if (!result)
            return false;
        add_up(&own, result);
        add_up(totals, result);
        study_row(table, "fiiifff", tenth / 10.0, (int)own.accepted, (int)own.dropped,
                  (int)own.missed, 1000 * json_number_at(result, "admission.mean_wait_s"),
                  (json_number_at(result, "vms.media1.stream.missed_pct") +
                   json_number_at(result, "vms.media2.stream.missed_pct")) /
                      2,
                  json_number_at(result, "admission.datastores.lun0.bytes_per_s") / 1e6);
    }
    return training != NULL;
}

static bool study_cases(struct pcos_state *state, json_t *findings, struct error *error)
{
    struct totals web = { 0 };
    struct totals research = { 0 };

    add_trace_table(findings);
    if (!study_case(state, true, &web, findings, error) ||
        !study_case(state, false, &research, findings, error))
        return false;
    score_misses(findings, "case 1: admitted web requests that miss", &web);
    score_misses(findings, "case 2: admitted research requests that miss", &research);
    study_score(findings, (size_t)(web.accepted + web.dropped),
                100 * web.dropped / (web.accepted + web.dropped), NAN, "%",
                "case 1: web requests dropped");
    study_score(findings, (size_t)(research.accepted + research.dropped),
                100 * research.dropped / (research.accepted + research.dropped), 0, "%",
                "case 2: research requests dropped");
    return true;
}

/* Readers and writers that ask for about 1.5 times what two hosts can do, with deadlines of 1.1 to
 * 6 times what they need alone at the thesis's 60 MB/s. */
static struct node *random_jobs(const struct study_options *options, unsigned draw,
                                struct error *error)
{
    struct rng rng = rng_from(seed_for(options->seed, "jobs", draw));
    double mean_s = options->clock == VIRTUAL_CLOCK ? 8 : 2;
    double start_s = 0;
    struct node *root = host_scenario(options, "pridyn", error);

    for (unsigned i = 0; i < (options->quick ? 10U : 24U); i++) {
        double alone_s = mean_s * (0.25 + 1.5 * rng_unit(&rng));
        bool reads = rng_chance(&rng, 0.5);
        AUTO_FREE char *name = xasprintf("job%u", i);

        add_job_vm(&root, name, reads, round_up((uint64_t)(alone_s * 60e6), MiB),
                   alone_s * 1.1 * pow(6 / 1.1, rng_unit(&rng)), error);
        scenario_set(&root, error, "vms.%s.job.start=%.0fms", name, start_s * 1000);
        start_s += rng_exponential(&rng, mean_s / 3);
    }

    struct node *datastores = node_get(root, "datastores");

    if (datastores)
        node_append(datastores, "lun1", node_copy(node_get(datastores, "lun0")));
    return root;
}

static bool study_jobs(struct pcos_state *state, json_t *findings, struct error *error)
{
    const struct study_options *options = state->options;
    json_t *table = study_table(findings, "Random jobs on two hosts; each run has jobs of its own",
                                "Run\tdatabase\taccepted\tdropped\tmissed\tmean wait, s");
    unsigned runs = TRAINING_RUNS + (options->quick ? 1 : options->clock == VIRTUAL_CLOCK ? 10 : 3);
    struct totals totals = { 0 };

    for (unsigned i = 0; i < runs; i++) {
        AUTO_JSON json_t *result =
            admit(random_jobs(options, i, error), &state->database, options->clock, NULL, error);
        struct totals own = { 0 };

        if (!result)
            return false;
        add_up(&own, result);
        if (i >= TRAINING_RUNS)
            add_up(&totals, result);
        study_row(table, "isiiif", (int)i + 1, i < TRAINING_RUNS ? "learning" : "trained",
                  (int)own.accepted, (int)own.dropped, (int)own.missed,
                  json_number_at(result, "admission.mean_wait_s"));
    }
    score_misses(findings, "random jobs: admitted ones that miss", &totals);
    return true;
}

static bool execute(const struct study_options *options, json_t *findings, struct error *error)
{
    struct pcos_state streams = { options };
    struct pcos_state jobs = { options };
    bool done = study_cases(&streams, findings, error) && study_jobs(&jobs, findings, error);

    database_destroy(&streams.database);
    database_destroy(&jobs.database);
    return done;
}

const struct study pcos_study = {
    .name = "pcos",
    .summary = "Admission of requests and of jobs under PCOS (Jain 2015)",
    .run = execute,
};
