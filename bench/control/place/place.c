#include "bench/control/place/place.h"

#include <math.h>

/* No disk returns to a datastore, so the rounds end by themselves; with many, that may take long.
 */
enum { ROUND_LIMIT = 20 };

/* Two measurements of one placement may differ by this much. */
static const double noise_pct = 2;

static bool has_moves(const json_t *round)
{
    return json_array_size(json_at(round, "moves")) > 0;
}

static bool run_rounds(struct statistics_source *source, const struct place_options *options,
                       struct cluster *cluster, json_t *document, struct error *error)
{
    json_t *rounds = json_at(document, "rounds");
    bool probes = source->probe && !options->no_probes;

    for (unsigned count = 1;; count++) {
        if (!source->measure(source, cluster, document, error) ||
            (probes && count == 1 && !source->probe(source, cluster, error)))
            return false;

        json_t *round = advise(cluster, &options->advice, document, error);

        if (!round)
            return false;
        json_array_append_new(rounds, round);
        if (!options->apply || !has_moves(round))
            return true;
        if (count == ROUND_LIMIT) {
            result_warn(document, "the placement was not stable after %d rounds; run this again",
                        ROUND_LIMIT);
            json_array_clear(json_at(round, "moves"));
            json_object_set_new(document, "stable", json_false());
            return true;
        }
        if (!source->move(source, json_at(round, "moves"), error))
            return false;
    }
}

static json_t *placement_after(const json_t *round)
{
    json_t *placement = json_object();

    json_for_each_member (name, item, json_at(round, "vms"))
        json_object_set(placement, name, json_at(item, "datastore"));
    json_for_each (item, json_at(round, "moves"))
        json_object_set(placement, json_text_at(item, "vm"), json_at(item, "to"));
    return placement;
}

static json_t *totals_of(const json_t *figures)
{
    return json_pack("{sO sO}", "iops", json_at(figures, "iops"), "latency_ms",
                     json_at(figures, "latency_ms"));
}

/* NAN where either is unknown. */
static double growth_pct(const json_t *before, const json_t *after, const char *key)
{
    double pct = 100 * (json_number_or(after, key, NAN) / json_number_or(before, key, NAN) - 1);

    return isfinite(pct) ? pct : NAN;
}

static void add_outcome(json_t *document, const struct place_options *options)
{
    const json_t *rounds = json_at(document, "rounds");
    const json_t *first = json_array_get(rounds, 0);
    const json_t *last = json_array_get(rounds, json_array_size(rounds) - 1);
    const json_t *after = has_moves(last) ? json_at(last, "expected") : last;
    double iops_pct = growth_pct(first, after, "iops");

    json_object_update_missing_new(
        document,
        json_pack("{sb sb so so so s{so? so?}}", "applied", last != first, "stable",
                  !has_moves(last), "placement", placement_after(last), "before", totals_of(first),
                  "after", totals_of(after), "gain", "iops_pct", json_real(iops_pct), "latency_pct",
                  json_real(0 - growth_pct(first, after, "latency_ms"))));
    if (has_moves(last) && json_is_true(json_at(after, "extrapolated")) && !isnan(iops_pct))
        result_warn(
            document,
            "the expected gain is a guess: the moves load a datastore more than "
            "twice as much as it has been seen loaded, or with a disk unlike those seen on it");
    if (iops_pct < -noise_pct && options->advice.method == METHOD_BASIL)
        result_warn(document,
                    "this balance costs %.0f%% of the IOPS: BASIL evens out latencies, not "
                    "throughput; for the most IOPS use --method throughput",
                    -iops_pct);
}

json_t *place(struct statistics_source *source, const struct place_options *options,
              struct error *error)
{
    AUTO_JSON json_t *document = json_pack("{si ss ss? s[] s[]}", "format", RESULT_FORMAT, "method",
                                           placement_method_names[options->advice.method], "clock",
                                           source->clock, "rounds", "warnings");
    struct cluster cluster = { 0 };
    bool done = run_rounds(source, options, &cluster, document, error);

    cluster_destroy(&cluster);
    if (!done)
        return NULL;
    add_outcome(document, options);
    warnings_drop_repeats(document); /* each round repeats those of the one before */
    return json_incref(document);
}
