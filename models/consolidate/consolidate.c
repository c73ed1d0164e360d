#include "models/consolidate/consolidate.h"

#include "emul/core/rng.h"

extern const struct consolidation_method contention_method, kraft_method, product_form_method;

const struct consolidation_method *const consolidation_methods[] = {
    &contention_method,
    &kraft_method,
    &product_form_method,
    NULL,
};

const struct consolidation_method *consolidation_method_find(const char *name, struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (size_t i = 0; consolidation_methods[i]; i++) {
        if (same_text(consolidation_methods[i]->name, name))
            return consolidation_methods[i];
        suggestion_offer(&suggestion, consolidation_methods[i]->name);
    }
    return null_bad_input(error, "\"%s\" is no method; %s", name, suggestion_text(&suggestion));
}

static void report_tally(json_t *object, const struct tally *tally, double elapsed_ns)
{
    tally_report(tally, (int64_t)fmin(elapsed_ns, 0x1p62), object);
    json_object_set_new(object, "outstanding",
                        json_pack("{sf}", "mean", tally_latency_ns(tally) / elapsed_ns));
}

/* Leaves out the counts of simulated requests, which depend only on the length of the run. */
void report_predicted(json_t *vm, const struct tally *tally, double elapsed_ns)
{
    static const char *const sides[] = { "all", "read", "write" };

    report_tally(vm, tally, elapsed_ns);
    for (size_t i = 0; i < ARRAY_SIZE(sides); i++) {
        json_object_del(json_object_get(vm, sides[i]), "ops");
        json_object_del(json_object_get(vm, sides[i]), "bytes");
    }
}

void report_interval(json_t *vm, double low_ms, double high_ms)
{
    json_object_set_new(vm, "interval_ms",
                        json_pack("{sf sf}", "low", fmax(low_ms, 0), "high", high_ms));
}

static json_t *report_alone(const struct recorded_vm *tenant)
{
    json_t *alone = json_pack("{si}", "traces", tenant->recording_count);
    struct tally tally = { 0 };
    double elapsed_ns = 0;

    for_each (recording, tenant->recordings, tenant->recording_count) {
        for_each (request, recording->requests, recording->count)
            tally_add(&tally, request->write, request->bytes, request->latency_ns);
        elapsed_ns += recording_period_ns(recording);
    }
    report_tally(alone, &tally, elapsed_ns);
    tally_clear(&tally);
    return alone;
}

json_t *consolidate(const struct consolidation *consolidation,
                    const struct consolidation_method *method, struct error *error)
{
    AUTO_JSON json_t *result = json_pack("{si ss s{} s[]}", "format", RESULT_FORMAT, "method",
                                         method->name, "vms", "warnings");
    struct consolidation settled = *consolidation;
    struct tenant_figures figures[TENANT_LIMIT];

    settled.depth = settled.depth ?: DEFAULT_DEPTH;
    settled.split_bytes = settled.split_bytes ?: DEFAULT_SPLIT_BYTES;
    settled.figures = figures;
    for (unsigned vm = 0; vm < settled.count; vm++) {
        figures[vm] = tenant_figures(&settled.tenants[vm]);
        json_object_set_new(json_at(result, "vms"), settled.tenants[vm].name,
                            json_pack("{so}", "alone", report_alone(&settled.tenants[vm])));
    }
    return method->predict(&settled, result, error) ? json_incref(result) : NULL;
}

double choose_horizon_ns(const struct consolidation *consolidation, double requests_per_ns,
                         double limit, json_t *result)
{
    double longest_ns = 0;

    for_each (tenant, consolidation->tenants, consolidation->count) {
        double mean_ns = 0;

        for (unsigned i = 0; i < tenant->recording_count; i++)
            mean_ns += recording_period_ns(&tenant->recordings[i]) / tenant->recording_count;
        longest_ns = fmax(longest_ns, mean_ns);
    }

    double horizon_ns = fmin(longest_ns, limit / requests_per_ns);

    if (horizon_ns < 0.9 * longest_ns && !consolidation->shift)
        result_warn(result,
                    "a run plays only the first %.3g s of %.3g s; --shift samples all of it",
                    horizon_ns / NS_PER_S, longest_ns / NS_PER_S);
    return horizon_ns;
}

static void keep_start_offsets(const struct consolidation *consolidation,
                               struct start_point *starts)
{
    int64_t starts_ns[TENANT_LIMIT];
    int64_t earliest_ns = NEVER_NS;
    double shortest_ns = INFINITY;

    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        const struct recording *recording =
            &consolidation->tenants[vm].recordings[starts[vm].recording];

        starts_ns[vm] = recording->start_ns;
        earliest_ns = MIN(earliest_ns, recording->start_ns);
        shortest_ns = fmin(shortest_ns, recording_period_ns(recording));
    }
    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        if ((double)starts_ns[vm] - (double)earliest_ns > fmin(shortest_ns / 20, NS_PER_S))
            return;
    }
    for (unsigned vm = 0; vm < consolidation->count; vm++)
        starts[vm].delay_ns = starts_ns[vm] - earliest_ns;
}

/* Each VM cycles through its recordings from a random one on, so that all are used equally. */
void choose_start_points(const struct consolidation *consolidation, unsigned replication,
                         struct start_point *starts)
{
    const struct recorded_vm *tenants = consolidation->tenants;
    struct rng rng = rng_from(seed_for(consolidation->seed, "cues", replication));

    for (unsigned vm = 0; vm < consolidation->count; vm++) {
        unsigned count = tenants[vm].recording_count;
        uint64_t round = (uint64_t)(replication / count) * TENANT_LIMIT + vm;
        unsigned drawn =
            (seed_for(consolidation->seed, "repository", round) % count + replication) % count;
        const struct recording *recording = &tenants[vm].recordings[drawn];
        bool shifts = consolidation->shift;

        for (unsigned other = 0; other < vm && !shifts; other++)
            shifts = same_recording(recording, &tenants[other].recordings[starts[other].recording]);
        starts[vm] = (struct start_point){ drawn, shifts ? rng_below(&rng, recording->count) : 0 };
    }
    keep_start_offsets(consolidation, starts);
}
