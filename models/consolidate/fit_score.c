#include "models/consolidate/fit_score.h"

#include <math.h>

#include "models/stats/summary.h"

enum { LEAST_REQUESTS = 30, LEAST_FOUND_IDLE = 15, DELAY_STEPS = 8, DELAYED_POOLS = 8 };

/* The share of requests that may end while still queued, for reasons that no shape models. */
#define EARLY_SHARE 0.01

#define SLOW_LINK_BYTES_PER_NS 0.125 /* 1 Gbit/s */

/* Spreads of work below this part of the mean latency count as none. */
#define NO_SPREAD 1e-5

/* The work of a recording's requests, if the datastore had a certain shape. */
struct recovery {
    double delay_ns, work_ns;
    double spread;       /* its mean distance from the mean of its kind, in mean latencies */
    double first_spread; /* what the requests in front of features->first would add to that */
    double early_share;
    struct summary found_idle; /* their latencies, as parts of the mean work of their kinds */
};

struct shape_list candidate_shapes(unsigned depth, bool seeks)
{
    struct shape_list shapes = { 0 };

    for (unsigned pool = 1; pool < depth; pool += pool < 8 ? 1 : pool < 16 ? 2 : pool < 32 ? 4 : 32)
        shapes.at[shapes.count++] = (struct shape){ pool, .pooled = true };
    shapes.at[shapes.count++] = (struct shape){ depth, .pooled = true };
    shapes.pools = shapes.count;
    for (unsigned step = 0; step <= 36; step++)
        shapes.at[shapes.count++] = (struct shape){ exp2(step / 6.0), .seeks = seeks };
    return shapes;
}

/* A cheaper equivalent of curve_sharing for a single VM: in order behind a pool, and reordered
 * otherwise. */
struct lone_sharing {
    struct sharing sharing;
    unsigned served;               /* how many from the front work at all */
    double rates[DEPTH_LIMIT + 1]; /* of each of these, by how many are at the datastore */
};

static void set_lone_rates(const struct sharing *sharing, struct work_item *const *jobs,
                           unsigned count)
{
    const struct lone_sharing *self = container_of(sharing, struct lone_sharing, sharing);

    for (unsigned i = 0; i < count; i++)
        jobs[i]->rate = i < self->served ? self->rates[count] : 0;
}

static void use_shape(struct lone_sharing *self, const struct shape *shape)
{
    self->served = shape->pooled ? (unsigned)shape->servers : DEPTH_LIMIT;
    for (unsigned count = 1; count <= self->sharing.depth; count++)
        self->rates[count] =
            shape->pooled ? 1
                          : shape_busy_servers(shape, count) * shape_speed(shape, count) / count;
}

static struct recovery recover(const struct trace_features *features, struct lone_sharing *sharing,
                               double delay_ns)
{
    const struct recording *recording = features->recording;
    double count = (double)(recording->count - features->first);
    struct recovery recovery = { delay_ns };
    struct summary kinds[KINDS] = { 0 };

    sharing->sharing.delays_ns[0][AT_DRIVES] = delay_ns;

    AUTO_FREE struct work_item *jobs = recover_work(&sharing->sharing, 0, recording, NULL);

    for (size_t i = features->first; i < recording->count; i++) {
        summary_add(&kinds[features->requests[i].kind], jobs[i].work_ns);
        recovery.work_ns += jobs[i].work_ns / count;
        recovery.early_share += (jobs[i].rate < 1e-6) / count;
    }
    for (size_t i = 0; i < recording->count; i++) {
        double usual_ns = kinds[features->requests[i].kind].mean;

        *(i < features->first ? &recovery.first_spread : &recovery.spread) +=
            fabs(jobs[i].work_ns - usual_ns) / features->latency_ns / count;
        if (features->requests[i].found_idle && usual_ns > 0)
            summary_add(&recovery.found_idle, (double)recording->requests[i].latency_ns / usual_ns);
    }
    return recovery;
}

/* Part of each latency may be a pure delay, such as a link's, where requests do not queue. */
static struct recovery recover_with_delay(const struct trace_features *features,
                                          struct lone_sharing *sharing, struct recovery without)
{
    double step_ns = features->least_latency_ns / DELAY_STEPS;
    struct recovery best = without;

    for (unsigned i = 1; i < DELAY_STEPS; i++) {
        struct recovery trial = recover(features, sharing, i * step_ns);

        best = trial.spread < best.spread ? trial : best;
    }
    for (unsigned round = 0; round < 6; round++) {
        double centre_ns = best.delay_ns;

        step_ns /= 2;
        for (int side = centre_ns > 0 ? -1 : 1; side <= 1; side += 2) {
            struct recovery trial = recover(features, sharing, centre_ns + side * step_ns);

            best = trial.spread < best.spread ? trial : best;
        }
    }
    return best;
}

static bool keeps_fifo_order(const struct recovery *recovery)
{
    return recovery->early_share <= EARLY_SHARE;
}

/* A delay can mimic any queue, so it is accepted only if it fits clearly better than every pool
 * without one. */
static void try_delays(const struct trace_features *features, const struct shape_list *shapes,
                       struct lone_sharing *sharing, struct recovery *recoveries)
{
    double least = INFINITY;

    for (unsigned i = 0; i < shapes->pools; i++)
        least = keeps_fifo_order(&recoveries[i]) ? fmin(least, recoveries[i].spread) : least;
    for (unsigned i = 0; i < MIN(shapes->pools, DELAYED_POOLS) && least > NO_SPREAD; i++) {
        if (!keeps_fifo_order(&recoveries[i]) || shapes->at[i].servers >= features->most_out)
            continue;
        use_shape(sharing, &shapes->at[i]);

        struct recovery delayed = recover_with_delay(features, sharing, recoveries[i]);

        if (delayed.spread < 0.7 * least)
            recoveries[i] = delayed;
    }
}

static double square(double value)
{
    return value * value;
}

/* The error that is allowed grows with the waiting that the shape has to explain. */
static double idle_misfit(const struct trace_features *features, const struct recovery *recovery)
{
    const struct summary *found_idle = &recovery->found_idle;

    if (found_idle->count < LEAST_FOUND_IDLE)
        return 0;

    double queued_share = 1 - (double)features->found_idle / (double)features->recording->count;
    double chance = summary_deviation(found_idle) / found_idle->mean *
                    sqrt(queued_share / (double)found_idle->count);
    double waiting = 1 - recovery->work_ns / features->latency_ns;

    return square(log(found_idle->mean + 1e-9)) / (square(chance) + square(0.001 + 0.05 * waiting));
}

/* Valid only under a sustained load. Completions that come in batches give no information on the
 * servers. Requests so large that a link may have spaced them out get a wider error. */
static double close_pair_misfit(const struct trace_features *features, const struct shape *shape,
                                double work_ns)
{
    double expected = 0;
    double at_random = 1e-9;

    if (features->load < 1.9 || features->found_idle > features->recording->count / 10)
        return 0;
    for (unsigned at = 1; at <= MIN(features->most_out, DEPTH_LIMIT); at++) {
        double pairs_a_server = features->answers_at[at] * features->close_ns *
                                shape_speed(shape, at) / fmax(work_ns, 1);

        at_random += pairs_a_server * shape_busy_servers(shape, at);
        expected += pairs_a_server * (shape_busy_servers(shape, at) - 1);
    }
    if (features->close_pairs > 1.15 * at_random)
        return 0;

    double link_share = fmin(1, features->bytes / SLOW_LINK_BYTES_PER_NS / features->close_ns);

    return square(expected - features->close_pairs) /
           (features->close_pairs + square((0.015 + 0.25 * square(link_share)) * at_random));
}

/* Infinite for a pool that too many requests contradict. Where latencies never vary, all that can
 * tell pools apart is how the first requests of a VM queued up. In a recording that starts later
 * those waited for requests that it lacks, which must not count against a pool. */
static double pool_spread(const struct recovery *pool, const struct recovery *unqueued)
{
    if (pool->early_share > EARLY_SHARE + unqueued->early_share)
        return INFINITY;
    if (unqueued->spread >= NO_SPREAD)
        return pool->spread + NO_SPREAD;
    return pool->spread + NO_SPREAD + fmin(pool->first_spread, unqueued->first_spread);
}

/* If some pool leaves clearly less spread than no queue at all, or almost none, this sets all
 * misfits and returns true. Where several pools do, the smallest that explains some queueing is
 * taken. A stream that never queues has a steady latency on any shape, and decides nothing. */
static bool score_by_order(const struct trace_features *features, const struct shape_list *shapes,
                           const struct recovery *recoveries, struct fit_scores *scores)
{
    const struct recovery *unqueued = &recoveries[shapes->pools - 1];
    const struct recovery *best = recoveries;

    for (const struct recovery *pool = recoveries; pool <= unqueued; pool++) {
        if (pool_spread(pool, unqueued) < 0.9 * pool_spread(best, unqueued))
            best = pool;
    }

    double least = pool_spread(best, unqueued);
    bool queues = best->work_ns + best->delay_ns < 0.9 * features->latency_ns;

    if (features->most_out <= 1 && features->sequential_share > 0.5)
        return false;
    if (least > 0.7 * unqueued->spread && least > 0.02 * best->work_ns / features->latency_ns)
        return false;
    for (unsigned i = 0; i < shapes->count; i++) {
        bool fits = queues
                        ? &recoveries[i] == best
                        : i < shapes->pools && pool_spread(&recoveries[i], unqueued) < 1.1 * least;

        scores->of[i].misfit = fits ? 0 : RULED_OUT;
    }
    return true;
}

static void score_by_load(const struct trace_features *features, const struct shape_list *shapes,
                          const struct recovery *recoveries, struct fit_scores *scores)
{
    double least = INFINITY;

    scores->seeks = seeks_infer(features);
    for (unsigned i = 0; i < shapes->count; i++) {
        const struct shape *shape = &shapes->at[i];
        double misfit = idle_misfit(features, &recoveries[i]) +
                        seeks_misfit(&scores->seeks, shape->servers) +
                        close_pair_misfit(features, shape, recoveries[i].work_ns);

        if (shape->pooled)
            misfit = keeps_fifo_order(&recoveries[i]) ? misfit : INFINITY;
        else
            least = fmin(least, misfit);
        scores->of[i].misfit = misfit;
    }

    /* The order of completions did not indicate a pool, so pools get a penalty that only another
     * VM's scores or a model can outweigh. */
    for (unsigned i = 0; i < shapes->count; i++)
        scores->of[i].misfit =
            CLAMP(scores->of[i].misfit - least, 0, RULED_OUT) + 1.5 * shapes->at[i].pooled;
}

void score_shapes(const struct recording *recording, const struct shape_list *shapes,
                  unsigned depth, struct fit_scores *scores)
{
    struct recovery recoveries[SHAPE_LIMIT] = { 0 };

    *scores = (struct fit_scores){ 0 };
    if (recording->count < LEAST_REQUESTS)
        return;

    AUTO_FREE struct trace_features *features = trace_features_of(recording, depth);
    struct lone_sharing sharing = { { set_lone_rates, depth } };

    scores->load = features->load;
    scores->write_share = features->write_share;
    for (unsigned i = 0; i < shapes->count; i++) {
        bool as_before =
            i > 0 && (features->most_out <= 1 ||
                      (i < shapes->pools && shapes->at[i - 1].servers >= features->most_out));

        use_shape(&sharing, &shapes->at[i]);
        recoveries[i] = as_before ? recoveries[i - 1] : recover(features, &sharing, 0);
    }
    try_delays(features, shapes, &sharing, recoveries);
    for (unsigned i = 0; i < shapes->count; i++)
        scores->of[i] = (struct shape_score){ 0, recoveries[i].delay_ns, recoveries[i].work_ns };
    scores->steady = recoveries[shapes->pools - 1].spread < NO_SPREAD;
    scores->exceeds_depth = recoveries[shapes->pools - 1].early_share > 5 * EARLY_SHARE;
    if (!score_by_order(features, shapes, recoveries, scores))
        score_by_load(features, shapes, recoveries, scores);
    for (unsigned i = 0; i < shapes->count; i++)
        scores->shows_waiting |=
            scores->of[i].misfit <= 1 &&
            shape_busy_servers(&shapes->at[i], features->most_out) < features->most_out;
}
