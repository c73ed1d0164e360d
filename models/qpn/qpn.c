/* The Petri-net predictor: reads and writes that interfere, in one VM or across several. */
#include <math.h>

#include "emul/core/units.h"
#include "models/fits.h"
#include "models/qpn/overlap.h"
#include "models/qpn/weights.h"

enum { METHOD_OVERLAP, METHOD_PUBLISHED, METHOD_COUNT };

enum {
    LEAST_MIXED_RUNS = 3,
    MIXED_RUN_LIMIT = 500,
    FOLDS = 4,
    SETTLING_ROUNDS = 300,
    SIMULATED_CLIENT_LIMIT = 4096,
};

static const char *const methods[] = { "overlap", "published", NULL };

struct qpn {
    struct surface alone;
    struct weights weights;
    struct overlap overlap;
    struct mix runs[MIXED_RUN_LIMIT];
    size_t run_count;
};

static void unload(void *state)
{
    struct qpn *qpn = state;

    overlap_destroy(&qpn->overlap);
    surface_destroy(&qpn->alone);
}

static struct storage_net net_for(const struct qpn *qpn, unsigned method, const struct mix *mix)
{
    if (method == METHOD_PUBLISHED)
        return weights_net(&qpn->weights, mix);
    return overlap_net(&qpn->overlap, qpn->weights.services, mix);
}

static void add_misses(struct goodness *goodness, struct storage_net storage, const struct mix *run)
{
    struct mix solved = *run;

    storage_solve(&storage, &solved);
    for (enum side side = 0; side < SIDES; side++)
        goodness_add(&goodness[side], solved.sides[side].latency_ms, run->sides[side].latency_ms);
}

static void cross_validate(const struct qpn *qpn, struct goodness *held_out)
{
    AUTO_FREE struct mix *kept = xcalloc(qpn->run_count, sizeof(*kept));

    for (unsigned fold = 0; fold < FOLDS; fold++) {
        struct overlap overlap;
        size_t count = 0;

        for (size_t i = 0; i < qpn->run_count; i++) {
            if (i % FOLDS != fold)
                kept[count++] = qpn->runs[i];
        }
        overlap_fit(&overlap, &qpn->alone, kept, count);
        for (size_t i = fold; i < qpn->run_count; i += FOLDS)
            add_misses(held_out, overlap_net(&overlap, qpn->weights.services, &qpn->runs[i]),
                       &qpn->runs[i]);
        overlap_destroy(&overlap);
    }
}

static void report_mixes(const struct qpn *qpn, json_t *model)
{
    struct goodness held_out[SIDES] = { 0 };

    cross_validate(qpn, held_out);
    for (unsigned method = METHOD_COUNT; method-- > 0;) {
        struct goodness fitted[SIDES] = { 0 };
        bool is_published = method == METHOD_PUBLISHED;

        for_each (run, qpn->runs, qpn->run_count) {
            if (!is_published || has_workload(run, &qpn->weights.workload))
                add_misses(fitted, net_for(qpn, method, run), run);
        }
        report_fit(model, methods[method], "reads", "beside writes", &fitted[READS],
                   is_published ? NULL : &held_out[READS]);
        report_fit(model, methods[method], "writes", "beside reads", &fitted[WRITES],
                   is_published ? NULL : &held_out[WRITES]);
    }
}

static bool gather_mixes(struct qpn *qpn, const struct measurements *table, json_t *model,
                         struct error *error)
{
    unsigned guessed = 0;
    size_t seen = 0;

    for (size_t first = 0, length; first < table->count; first += length) {
        struct mix run;

        length = run_length(table, first);
        if (mix_of_run(table->rows + first, length, &run, &guessed) && seen++ < MIXED_RUN_LIMIT)
            qpn->runs[qpn->run_count++] = run;
    }
    if (seen > MIXED_RUN_LIMIT)
        result_warn(model, "only the first %d of the %zu mixed runs are used", MIXED_RUN_LIMIT,
                    seen);
    if (guessed)
        result_warn(model,
                    "%u mixed rows lack read_latency_ms and write_latency_ms, so their reads and "
                    "writes are taken to wait equally long; add those columns",
                    guessed);
    if (seen < LEAST_MIXED_RUNS)
        return bad_input(
            error,
            "%s: too few measurements: mixed runs of reads and writes are missing; the "
            "table has %zu of the %d that a fit needs, so add runs such as "
            "read=25%%,50%%,75%%",
            table->name, seen, LEAST_MIXED_RUNS);
    return true;
}

static struct measurements pure_runs(const struct measurements *table)
{
    AUTO_MEASUREMENTS struct measurements points = pool_runs(table);
    struct measurements pure = { .name = table->name };

    for (size_t i = 0; i < points.count; i++) {
        if (points.rows[i].demand.read_share == 0 || points.rows[i].demand.read_share == 1)
            measurements_add(&pure, &points.rows[i]);
    }
    return pure;
}

static bool calibrate(const struct measurements *table, json_t *model, struct error *error)
{
    AUTO_FREE struct qpn *qpn = xcalloc(1, sizeof(*qpn));
    AUTO_MEASUREMENTS struct measurements pure = pure_runs(table);

    if (!gather_mixes(qpn, table, model, error) ||
        !weights_fit(&qpn->weights, &pure, qpn->runs, qpn->run_count, model, error))
        return false;

    json_t *runs = json_array();

    surface_fit(&qpn->alone, pure.rows, pure.count);
    overlap_fit(&qpn->overlap, &qpn->alone, qpn->runs, qpn->run_count);
    report_mixes(qpn, model);
    for_each (run, qpn->runs, qpn->run_count)
        json_array_append_new(runs, mix_json(run));
    json_object_set_new(model, "published", weights_json(&qpn->weights));
    json_object_set_new(model, "mixed_runs", runs);
    json_object_set_new(model, "surface", surface_json(&qpn->alone));
    unload(qpn);
    return true;
}

static bool load(void *state, const json_t *model, struct error *error)
{
    struct qpn *qpn = state;
    const json_t *runs = json_at(model, "mixed_runs");
    bool loaded = weights_load(&qpn->weights, json_at(model, "published"), error) &&
                  surface_load(&qpn->alone, json_at(model, "surface"), error);

    qpn->run_count = CLAMP(json_array_size(runs), 1, MIXED_RUN_LIMIT);
    for (size_t i = 0; loaded && i < qpn->run_count; i++)
        loaded = mix_load(&qpn->runs[i], json_array_get(runs, i), error);
    if (loaded)
        overlap_fit(&qpn->overlap, &qpn->alone, qpn->runs, qpn->run_count);
    return loaded;
}

/* The threads that are at the device, if reads and writes take this long. An arrival finds at least
 * itself there. */
static struct mix mix_under(const struct question *question, const double *latencies_ms)
{
    struct mix mix = { 0 };

    for_each (demand, question->demands, question->count) {
        double per_ms = demand->clients / (mean_of_sides(demand, latencies_ms) + demand->think_ms);

        mix.span_bytes += demand->span_bytes;
        for (enum side side = 0; side < SIDES; side++)
            mix_add(&mix, side, demand, per_ms * side_share(demand, side) * latencies_ms[side]);
    }

    double scale = fmax(1, 1 / mix_threads(&mix));

    for (enum side side = 0; side < SIDES; side++)
        mix.sides[side].threads *= scale;
    return mix;
}

/* Where clients think, or both read and write, threads and latencies depend on each other. */
static struct mix settle(const struct qpn *qpn, const struct question *question)
{
    double latencies_ms[SIDES] = { 1, 1 };
    struct mix mix = { 0 };
    double change = 1;

    for (unsigned round = 0; round < SETTLING_ROUNDS && change > 1e-6; round++) {
        mix = mix_under(question, latencies_ms);

        struct storage_net storage = net_for(qpn, question->method, &mix);

        storage_solve(&storage, &mix);
        change = 0;
        for (enum side side = 0; side < SIDES; side++) {
            double ratio =
                mix.sides[side].threads > 0 ? mix.sides[side].latency_ms / latencies_ms[side] : 1;

            change += fabs(ratio - 1);
            latencies_ms[side] *= sqrt(ratio);
        }
    }
    return mix;
}

/* The net has one place of clients that read, and one of clients that write. */
static bool count_clients(const struct question *question, unsigned *clients, double *think_ms)
{
    for_each (demand, question->demands, question->count) {
        enum side side = demand->read_share == 1 ? READS : WRITES;

        if (side_share(demand, side) != 1 || demand->clients != floor(demand->clients) ||
            clients[side] + demand->clients > SIMULATED_CLIENT_LIMIT ||
            (clients[side] && think_ms[side] != demand->think_ms))
            return false;
        clients[side] += (unsigned)demand->clients;
        think_ms[side] = demand->think_ms;
    }
    return true;
}

/* The overlap's speed is that under the mean load, so swings of the load would mislead it, and
 * without them its simulation only adds noise to the exact means. */
static bool solve(const struct qpn *qpn, const struct question *question, const struct mix *mix,
                  struct estimate *latencies_ms, struct error *error)
{
    unsigned clients[SIDES] = { 0 };
    double think_ms[SIDES] = { 0 };
    bool fits_net = count_clients(question, clients, think_ms);
    struct storage_net storage = net_for(qpn, question->method, mix);

    if (question->solver == SOLVER_SIMULATION && !fits_net)
        return bad_input(error,
                         "the net holds up to %d readers and as many writers, each kind with one "
                         "think time; set each VM's read to 0%% or 100%%, or leave out --solver",
                         SIMULATED_CLIENT_LIMIT);
    if (question->solver == SOLVER_SIMULATION ||
        (question->solver == SOLVER_BEST && question->method == METHOD_PUBLISHED && fits_net))
        return storage_simulate(&storage, clients, think_ms, latencies_ms, error);
    for (enum side side = 0; side < SIDES; side++)
        latencies_ms[side] = (struct estimate){ mix->sides[side].latency_ms };
    return true;
}

static void check_threads(const struct qpn *qpn, const struct mix *mix, json_t *notes)
{
    struct bounds shares = { 1, 0 };
    struct coverage coverage = { 0 };
    struct demand asked = mix_alone(mix, READS, mix_threads(mix));
    double share = mix->sides[READS].threads / mix_threads(mix);

    for_each (run, qpn->runs, qpn->run_count) {
        struct demand all = mix_alone(run, READS, mix_threads(run));

        coverage_add(&coverage, &all);
        shares.low = fmin(shares.low, run->sides[READS].threads / mix_threads(run));
        shares.high = fmax(shares.high, run->sides[READS].threads / mix_threads(run));
    }
    coverage_check(&coverage, &asked, "mixed runs", notes);
    if (share < shares.low - 0.02 || share > shares.high + 0.02)
        warn_out_of_range(notes,
                          "%.0f%% of the threads reading is outside the calibrated range: in the "
                          "mixed runs it was %.0f%% to %.0f%%",
                          100 * share, 100 * shares.low, 100 * shares.high);
}

static void check_question(const struct qpn *qpn, const struct question *question,
                           const struct mix *mix, json_t *notes)
{
    const struct mix *workload = &qpn->weights.workload;
    bool has_weights = false;

    for (enum side side = 0; side < SIDES; side++) {
        struct demand all_threads = mix_alone(mix, side, mix_threads(mix));

        if (mix->sides[side].threads > 0)
            surface_check(&qpn->alone, &all_threads, notes);
    }
    if (has_both_sides(mix))
        check_threads(qpn, mix, notes);
    if (question->method == METHOD_PUBLISHED && !has_workload(mix, workload))
        warn_out_of_range(notes,
                          "the workload is outside the calibrated range: the published net holds "
                          "for requests of %s, %.0f%% random, on a total span of %s only",
                          SIZE_TEXT(round(workload->sides[READS].size_bytes)),
                          100 * workload->sides[READS].random_share,
                          SIZE_TEXT(round(workload->span_bytes)));
    for (size_t i = 1; i < question->count; i++)
        has_weights |= question->demands[i].weight != question->demands[0].weight;
    if (has_weights)
        result_warn(notes, "the net tells reads from writes but no VM from another, so weights "
                           "play no part; a queueing model takes them into account");
}

static bool predict(const void *state, const struct question *question, struct forecast *forecasts,
                    json_t *notes, struct error *error)
{
    struct estimate estimates[SIDES];

    for (size_t i = 0; i < question->count; i++) {
        if (question->demands[i].rate > 0 || question->fair_depth)
            return bad_input(error, "the Petri net knows no %s; use a queueing model",
                             question->fair_depth ? "fair queue" : "arrival rates");
    }

    struct mix mix = settle(state, question);

    if (!solve(state, question, &mix, estimates, error))
        return false;
    check_question(state, question, &mix, notes);

    const double means[SIDES] = { estimates[READS].mean, estimates[WRITES].mean };
    const double intervals[SIDES] = { estimates[READS].interval, estimates[WRITES].interval };

    for (size_t i = 0; i < question->count; i++) {
        const struct demand *demand = &question->demands[i];
        double latency_ms = mean_of_sides(demand, means);

        forecasts[i] =
            (struct forecast){ 1000 * demand->clients / (latency_ms + demand->think_ms), latency_ms,
                               means[READS], means[WRITES], mean_of_sides(demand, intervals) };
    }
    return true;
}

const struct predictor qpn_predictor = {
    .name = "qpn",
    .summary = "Reads and writes that interfere, as a queueing Petri net (Noorshams et al. 2014)",
    .methods = methods,
    .calibrate = calibrate,
    .state_bytes = sizeof(struct qpn),
    .load = load,
    .unload = unload,
    .predict = predict,
};
