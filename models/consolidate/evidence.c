#include "models/consolidate/evidence.h"

#include <math.h>

#include "models/stats/summary.h"

enum { LEAST_REQUESTS = 30, LEAST_UNHINDERED = 15, DELAY_STEPS = 8, DELAYED_POOLS = 8 };

/* The part of the requests that may end while they wait, for reasons that no shape knows. */
#define STRAY_SHARE 0.01

#define SLOW_LINK_BYTES_PER_NS 0.125 /* 1 Gbit/s */

/* Spreads of work below this part of the mean latency count as none. */
#define NO_SPREAD 1e-5

/* The work of a recording's requests, if the datastore had a certain shape. */
struct recovery {
    double delay_ns, work_ns;
    double spread;       /* its mean distance from the mean of its kind, in mean latencies */
    double first_spread; /* what the requests in front of witness->first would add to that */
    double stray_share;
    struct summary unhindered; /* their latencies, as parts of the mean work of their kinds */
};

struct shapes candidate_shapes(unsigned depth, bool seeks)
{
    struct shapes shapes = { 0 };

    for (unsigned pool = 1; pool < depth; pool += pool < 8 ? 1 : pool < 16 ? 2 : pool < 32 ? 4 : 32)
        shapes.at[shapes.count++] = (struct shape){ pool, .pooled = true };
    shapes.at[shapes.count++] = (struct shape){ depth, .pooled = true };
    shapes.pools = shapes.count;
    for (unsigned step = 0; step <= 36; step++)
        shapes.at[shapes.count++] = (struct shape){ exp2(step / 6.0), .seeks = seeks };
    return shapes;
}

/* What curve_sharing comes to for one VM, in order behind a pool and reordered elsewhere, at a
 * fraction of its cost. */
struct lone_sharing {
    struct sharing sharing;
    unsigned served;               /* how many from the front work at all */
    double rates[DEPTH_LIMIT + 1]; /* of each of these, by how many are at the datastore */
};

static void set_lone_rates(const struct sharing *sharing, struct job *const *jobs, unsigned count)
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

static struct recovery recover(const struct witness *witness, struct lone_sharing *sharing,
                               double delay_ns)
{
    const struct recording *recording = witness->recording;
    double count = (double)(recording->count - witness->first);
    struct recovery recovery = { delay_ns };
    struct summary kinds[KINDS] = { 0 };

    sharing->sharing.delays_ns[0][LANE_DRIVES] = delay_ns;

    AUTO_FREE struct job *jobs = recover_work(&sharing->sharing, 0, recording, NULL);

    for (size_t i = witness->first; i < recording->count; i++) {
        summary_add(&kinds[witness->sightings[i].kind], jobs[i].work_ns);
        recovery.work_ns += jobs[i].work_ns / count;
        recovery.stray_share += (jobs[i].rate < 1e-6) / count;
    }
    for (size_t i = 0; i < recording->count; i++) {
        double usual_ns = kinds[witness->sightings[i].kind].mean;

        *(i < witness->first ? &recovery.first_spread : &recovery.spread) +=
            fabs(jobs[i].work_ns - usual_ns) / witness->latency_ns / count;
        if (witness->sightings[i].unhindered && usual_ns > 0)
            summary_add(&recovery.unhindered, (double)recording->requests[i].latency_ns / usual_ns);
    }
    return recovery;
}

/* Part of each latency may be spent on the way, where requests do not meet. */
static struct recovery recover_with_delay(const struct witness *witness,
                                          struct lone_sharing *sharing, struct recovery without)
{
    double step_ns = witness->least_latency_ns / DELAY_STEPS;
    struct recovery best = without;

    for (unsigned i = 1; i < DELAY_STEPS; i++) {
        struct recovery trial = recover(witness, sharing, i * step_ns);

        best = trial.spread < best.spread ? trial : best;
    }
    for (unsigned round = 0; round < 6; round++) {
        double centre_ns = best.delay_ns;

        step_ns /= 2;
        for (int side = centre_ns > 0 ? -1 : 1; side <= 1; side += 2) {
            struct recovery trial = recover(witness, sharing, centre_ns + side * step_ns);

            best = trial.spread < best.spread ? trial : best;
        }
    }
    return best;
}

static bool is_orderly(const struct recovery *recovery)
{
    return recovery->stray_share <= STRAY_SHARE;
}

/* A delay can hide any queue, so it must explain clearly more than all pools without one. */
static void try_delays(const struct witness *witness, const struct shapes *shapes,
                       struct lone_sharing *sharing, struct recovery *recoveries)
{
    double least = INFINITY;

    for (unsigned i = 0; i < shapes->pools; i++)
        least = is_orderly(&recoveries[i]) ? fmin(least, recoveries[i].spread) : least;
    for (unsigned i = 0; i < MIN(shapes->pools, DELAYED_POOLS) && least > NO_SPREAD; i++) {
        if (!is_orderly(&recoveries[i]) || shapes->at[i].servers >= witness->most_out)
            continue;
        use_shape(sharing, &shapes->at[i]);

        struct recovery delayed = recover_with_delay(witness, sharing, recoveries[i]);

        if (delayed.spread < 0.7 * least)
            recoveries[i] = delayed;
    }
}

static double square(double value)
{
    return value * value;
}

/* The error that is allowed grows with the waiting that the shape has to explain. */
static double idle_misfit(const struct witness *witness, const struct recovery *recovery)
{
    const struct summary *unhindered = &recovery->unhindered;

    if (unhindered->count < LEAST_UNHINDERED)
        return 0;

    double hindered_share = 1 - (double)witness->unhindered / (double)witness->recording->count;
    double chance = summary_deviation(unhindered) / unhindered->mean *
                    sqrt(hindered_share / (double)unhindered->count);
    double waiting = 1 - recovery->work_ns / witness->latency_ns;

    return square(log(unhindered->mean + 1e-9)) / (square(chance) + square(0.001 + 0.05 * waiting));
}

/* It holds for a load that lasts. Answers that come in bunches say nothing of the servers, and
 * those that are so large that a link may have parted them say little. */
static double close_pair_misfit(const struct witness *witness, const struct shape *shape,
                                double work_ns)
{
    double expected = 0;
    double at_random = 1e-9;

    if (witness->load < 1.9 || witness->unhindered > witness->recording->count / 10)
        return 0;
    for (unsigned at = 1; at <= MIN(witness->most_out, DEPTH_LIMIT); at++) {
        double pairs_a_server =
            witness->answers_at[at] * witness->close_ns * shape_speed(shape, at) / fmax(work_ns, 1);

        at_random += pairs_a_server * shape_busy_servers(shape, at);
        expected += pairs_a_server * (shape_busy_servers(shape, at) - 1);
    }
    if (witness->close_pairs > 1.15 * at_random)
        return 0;

    double link_share = fmin(1, witness->bytes / SLOW_LINK_BYTES_PER_NS / witness->close_ns);

    return square(expected - witness->close_pairs) /
           (witness->close_pairs + square((0.015 + 0.25 * square(link_share)) * at_random));
}

/* Infinite for a pool that too many requests contradict. Where latencies never vary, all that can
 * tell pools apart is how the first requests of a VM queued up. In a recording that starts later
 * those waited for requests that it lacks, which must not count against a pool. */
static double pool_spread(const struct recovery *pool, const struct recovery *unqueued)
{
    if (pool->stray_share > STRAY_SHARE + unqueued->stray_share)
        return INFINITY;
    if (unqueued->spread >= NO_SPREAD)
        return pool->spread + NO_SPREAD;
    return pool->spread + NO_SPREAD + fmin(pool->first_spread, unqueued->first_spread);
}

/* Order decides if some pool leaves clearly less spread than no queue at all, or next to none, and
 * then this sets all misfits. Where several do, it is more than chance that one of them explains
 * some waiting, and the smallest is taken. A stream that never waits is steady on anything. */
static bool judge_by_order(const struct witness *witness, const struct shapes *shapes,
                           const struct recovery *recoveries, struct evidence *evidence)
{
    const struct recovery *unqueued = &recoveries[shapes->pools - 1];
    const struct recovery *best = recoveries;

    for (const struct recovery *pool = recoveries; pool <= unqueued; pool++) {
        if (pool_spread(pool, unqueued) < 0.9 * pool_spread(best, unqueued))
            best = pool;
    }

    double least = pool_spread(best, unqueued);
    bool queues = best->work_ns + best->delay_ns < 0.9 * witness->latency_ns;

    if (witness->most_out <= 1 && witness->sequential_share > 0.5)
        return false;
    if (least > 0.7 * unqueued->spread && least > 0.02 * best->work_ns / witness->latency_ns)
        return false;
    for (unsigned i = 0; i < shapes->count; i++) {
        bool fits = queues
                        ? &recoveries[i] == best
                        : i < shapes->pools && pool_spread(&recoveries[i], unqueued) < 1.1 * least;

        evidence->of[i].misfit = fits ? 0 : REFUTED;
    }
    return true;
}

static void judge_by_load(const struct witness *witness, const struct shapes *shapes,
                          const struct recovery *recoveries, struct evidence *evidence)
{
    double least = INFINITY;

    evidence->seeks = seeks_infer(witness);
    for (unsigned i = 0; i < shapes->count; i++) {
        const struct shape *shape = &shapes->at[i];
        double misfit = idle_misfit(witness, &recoveries[i]) +
                        seeks_misfit(&evidence->seeks, shape->servers) +
                        close_pair_misfit(witness, shape, recoveries[i].work_ns);

        if (shape->pooled)
            misfit = is_orderly(&recoveries[i]) ? misfit : INFINITY;
        else
            least = fmin(least, misfit);
        evidence->of[i].misfit = misfit;
    }

    /* Order has not spoken for a pool, so it takes another VM's word, or a model's, to choose one.
     */
    for (unsigned i = 0; i < shapes->count; i++)
        evidence->of[i].misfit =
            CLAMP(evidence->of[i].misfit - least, 0, REFUTED) + 1.5 * shapes->at[i].pooled;
}

void weigh_evidence(const struct recording *recording, const struct shapes *shapes, unsigned depth,
                    struct evidence *evidence)
{
    struct recovery recoveries[SHAPE_LIMIT] = { 0 };
    struct witness witness;

    *evidence = (struct evidence){ 0 };
    if (recording->count < LEAST_REQUESTS)
        return;

    struct lone_sharing sharing = { { set_lone_rates, depth } };

    witness_init(&witness, recording, depth);
    evidence->load = witness.load;
    evidence->write_share = witness.write_share;
    for (unsigned i = 0; i < shapes->count; i++) {
        bool as_before =
            i > 0 && (witness.most_out <= 1 ||
                      (i < shapes->pools && shapes->at[i - 1].servers >= witness.most_out));

        use_shape(&sharing, &shapes->at[i]);
        recoveries[i] = as_before ? recoveries[i - 1] : recover(&witness, &sharing, 0);
    }
    try_delays(&witness, shapes, &sharing, recoveries);
    for (unsigned i = 0; i < shapes->count; i++)
        evidence->of[i] = (struct verdict){ 0, recoveries[i].delay_ns, recoveries[i].work_ns };
    evidence->steady = recoveries[shapes->pools - 1].spread < NO_SPREAD;
    evidence->exceeds_depth = recoveries[shapes->pools - 1].stray_share > 5 * STRAY_SHARE;
    if (!judge_by_order(&witness, shapes, recoveries, evidence))
        judge_by_load(&witness, shapes, recoveries, evidence);
    for (unsigned i = 0; i < shapes->count; i++)
        evidence->shows_waiting |=
            evidence->of[i].misfit <= 1 &&
            shape_busy_servers(&shapes->at[i], witness.most_out) < witness.most_out;
    witness_destroy(&witness);
}
