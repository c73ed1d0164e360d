/* Chapter 4 of Jain (2015): a job with a deadline beside writers without, and streams of requests
 * whose deadlines follow from the delay tolerance.
 */

#include "bench/studies/thesis_host.h"

#define LAX_S 86400.0

/* The job "a" beside one or two writers. The thesis names no size, and no deadline: only how many
 * lay above the default time, between that and the best, and below the best (Figure 4.1). */
static const struct use_case {
    const char *name;
    bool reads;
    unsigned writers;
    unsigned lax, tight, impossible;
    double default_s, best_s, others_default_s, others_best_s; /* Table 4.1 */
    double gain_pct;
} use_cases[] = {
    { "use case 1", false, 1, 3, 3, 3, 88.76, 55.07, 88.10, 89.08, 35 },
    { "use case 2", true, 2, 4, 9, 3, 155.97, 57.95, 138.73, 150.34, 62 },
};

struct finish_times {
    double own_s, others_s; /* the latter of the last writer to end */
    bool met, was_given_up;
};

static uint64_t job_bytes(const struct study_options *options)
{
    if (options->clock == VIRTUAL_CLOCK)
        return options->quick ? 512 * MiB : 2 * GiB;
    return options->quick ? 128 * MiB : 256 * MiB;
}

/* With `favoured`, "a" has the highest priority and the others the lowest. */
static bool try_deadline(const struct study_options *options, const struct use_case *use,
                         const char *scheduler, double deadline_s, bool favoured,
                         struct finish_times *outcome, struct error *error)
{
    static const char *const names[] = { "a", "b", "c" };
    struct node *root = host_scenario(options, scheduler, error);

    for (unsigned i = 0; i < ARRAY_SIZE(names) && i <= use->writers; i++) {
        add_job_vm(&root, names[i], i == 0 && use->reads, job_bytes(options),
                   i == 0 ? deadline_s : LAX_S, error);
        if (favoured)
            scenario_set(&root, error, "vms.%s.priority=%s", names[i],
                         i == 0 ? "real-time" : "idle");
    }

    AUTO_JSON json_t *result = run_document(root, options->clock, NULL, error);

    if (!result)
        return false;
    *outcome = (struct finish_times){
        json_number_or(result, "vms.a.job.finish_s", NAN),
        fmax(json_number_or(result, "vms.b.job.finish_s", NAN),
             json_number_or(result, "vms.c.job.finish_s", NAN)),
        json_is_true(json_at(result, "vms.a.job.met")),
        json_array_size(json_at(result, "pridyn.cannot_make_it")) > 0,
    };
    return true;
}

static double later_pct(const struct finish_times *outcome, const struct finish_times *fair)
{
    return 100 * (fmax(outcome->own_s, outcome->others_s) / fmax(fair->own_s, fair->others_s) - 1);
}

static bool try_deadlines(const struct study_options *options, const struct use_case *use,
                          const struct finish_times *fair, const struct finish_times *best,
                          json_t *findings, struct error *error)
{
    AUTO_FREE char *title = xasprintf("PriDyn in %s, times in s", use->name);
    json_t *table =
        study_table(findings, title, "Deadline is\tdeadline\tjob\twriters\tmet\tgiven up");
    unsigned lax = options->quick ? 1 : use->lax;
    unsigned tight = options->quick ? 1 : use->tight;
    unsigned count = lax + tight + (options->quick ? 1 : use->impossible);
    unsigned met = 0;
    double gain_pct = 0;
    double worst_pct = -INFINITY;

    for (unsigned i = 0; i < count; i++) {
        bool is_tight = i >= lax && i < lax + tight;
        double deadline_s =
            i < lax    ? fair->own_s * (1 + 0.15 * (lax - i))
            : is_tight ? fair->own_s - (fair->own_s - best->own_s) * (i - lax + 1) / (tight + 1)
                       : best->own_s * (1 - 0.2 * (i - lax - tight + 1));
        struct finish_times outcome;

        if (!try_deadline(options, use, "pridyn", deadline_s, false, &outcome, error))
            return false;
        study_row(table, "sfffss",
                  i < lax    ? "lax"
                  : is_tight ? "tight"
                             : "impossible",
                  deadline_s, outcome.own_s, outcome.others_s, outcome.met ? "yes" : "no",
                  outcome.was_given_up ? "yes" : "no");
        met += i < lax + tight && outcome.met;
        gain_pct += is_tight ? 100 * (1 - outcome.own_s / fair->own_s) / tight : 0;
        worst_pct = fmax(worst_pct, later_pct(&outcome, fair));
    }
    study_score(findings, lax + tight, 100.0 * met / (lax + tight), 100, "%",
                "%s: possible deadlines met", use->name);
    study_score(findings, tight, gain_pct, use->gain_pct, "%",
                "%s: time saved under a tight deadline", use->name);
    study_score(findings, count, worst_pct,
                later_pct(&(struct finish_times){ use->best_s, use->others_best_s },
                          &(struct finish_times){ use->default_s, use->others_default_s }),
                "%", "%s: all work ends later, at worst", use->name);
    return true;
}

static bool study_use_cases(const struct study_options *options, json_t *findings,
                            struct error *error)
{
    AUTO_FREE char *title =
        xasprintf("Jobs of %s under fixed priorities, times in s", SIZE_TEXT(job_bytes(options)));
    json_t *table = study_table(findings, title,
                                "Case\tpriorities\tjob\tthesis's job\twriters\tthesis's writers");

    for_each (use, use_cases, ARRAY_SIZE(use_cases)) {
        struct finish_times fair;
        struct finish_times best;

        if (!try_deadline(options, use, "cfq", LAX_S, false, &fair, error) ||
            !try_deadline(options, use, "cfq", LAX_S, true, &best, error) ||
            !try_deadlines(options, use, &fair, &best, findings, error))
            return false;
        study_row(table, "ssffff", use->name, "default", fair.own_s, use->default_s, fair.others_s,
                  use->others_default_s);
        study_row(table, "ssffff", use->name, "best", best.own_s, use->best_s, best.others_s,
                  use->others_best_s);
    }
    return true;
}

/* The share of deadlines that a web stream misses, and that the stream beside it does. */
static bool try_streams(const struct study_options *options, const char *scheduler,
                        double tolerance, bool beside_web, double missed_pct[2],
                        struct error *error)
{
    unsigned requests = (options->clock == VIRTUAL_CLOCK ? 1000 : 200) / (options->quick ? 5 : 1);
    struct node *root = host_scenario(options, scheduler, error);

    add_stream_vm(&root, "a", "web", tolerance, requests, false, error);
    if (beside_web) /* with fewer requests, so that the two are out of step */
        add_stream_vm(&root, "b", "web", tolerance, requests * 9 / 10, true, error);
    else
        add_stream_vm(&root, "b", "research", TOLERANT, requests, true, error);

    AUTO_JSON json_t *result = run_document(root, options->clock, NULL, error);

    if (!result)
        return false;
    missed_pct[0] = json_number_at(result, "vms.a.stream.missed_pct");
    missed_pct[1] = json_number_at(result, "vms.b.stream.missed_pct");
    return true;
}

static bool study_streams(const struct study_options *options, bool beside_web, json_t *findings,
                          struct error *error)
{
    json_t *table = study_table(
        findings,
        beside_web ? "Two web streams: deadlines missed, in %"
                   : "A web stream beside a tolerant research stream: deadlines missed, in %",
        "δ\tweb, cfq\tweb, pridyn\tother, cfq\tother, pridyn");

    for (unsigned tenth = FIRST_TENTH; tenth <= LAST_TENTH; tenth++) {
        bool is_headline = tenth == lround(SENSITIVE * 10);
        double cfq_pct[2];
        double pridyn_pct[2];

        if (options->quick && !is_headline && tenth != LAST_TENTH)
            continue;
        if (!try_streams(options, "cfq", tenth / 10.0, beside_web, cfq_pct, error) ||
            !try_streams(options, "pridyn", tenth / 10.0, beside_web, pridyn_pct, error))
            return false;
        study_row(table, "fffff", tenth / 10.0, cfq_pct[0], pridyn_pct[0], cfq_pct[1],
                  pridyn_pct[1]);
        if (is_headline && !beside_web) {
            study_score(findings, 1, cfq_pct[0], 85, "%", "web beside research: missed under cfq");
            study_score(findings, 1, pridyn_pct[0], 35, "%",
                        "web beside research: missed under pridyn");
        }
        if (beside_web && (tenth == FIRST_TENTH || tenth == LAST_TENTH)) /* Figure 4.5 */
            study_score(findings, 1, (cfq_pct[0] + cfq_pct[1]) / 2, tenth == FIRST_TENTH ? 100 : 0,
                        "%", "two web streams, δ %.1f: missed under cfq", tenth / 10.0);
    }
    return true;
}

static bool execute(const struct study_options *options, json_t *findings, struct error *error)
{
    if (!study_use_cases(options, findings, error))
        return false;
    add_trace_table(findings);
    return study_streams(options, false, findings, error) &&
           study_streams(options, true, findings, error);
}

const struct study pridyn_study = {
    .name = "pridyn",
    .summary = "Deadlines of jobs and of request streams under PriDyn (Jain 2015)",
    .run = execute,
};
