/* net_simulate: runs of a marking, cut into batches of equally many steps. */
#include <math.h>

#include "models/solvers/marking.h"
#include "models/stats/summary.h"

enum { BATCHES = 20, FIRST_BATCH_STEPS = 500, GROWTH = 4, EFFORT_UNIT = 500000000 };

struct slot_batches {
    double departures[BATCHES], area[BATCHES], queued_area[BATCHES];
};

struct batches {
    uint64_t effort_limit; /* of all runs together */
    double time[BATCHES];
    struct slot_batches *slots;
    double (*busy_areas)[BATCHES];
};

/* A ratio of sums, with the interval of its linearisation: a mean of ratios would be biased. */
static struct estimate ratio_of(const double *numerators, const double *denominators)
{
    struct summary above = { 0 };
    struct summary below = { 0 };
    struct summary gaps = { 0 };

    for (unsigned i = 0; i < BATCHES; i++) {
        summary_add(&above, numerators[i]);
        summary_add(&below, denominators[i]);
    }
    if (below.mean == 0)
        return (struct estimate){ 0 };
    for (unsigned i = 0; i < BATCHES; i++)
        summary_add(&gaps, numerators[i] - above.mean / below.mean * denominators[i]);
    return (struct estimate){ above.mean / below.mean, summary_interval(&gaps) / below.mean };
}

static bool run_batch(struct marking *marking, uint64_t steps, struct batches *batches,
                      unsigned batch, struct error *error)
{
    uint64_t effort_limit = marking->effort + batches->effort_limit / BATCHES;

    marking_reset(marking);
    for (uint64_t step = 0; step < steps && marking->effort < effort_limit; step++) {
        if (!marking_step(marking, error))
            return false;
    }
    marking_settle(marking);
    batches->time[batch] = marking->now;
    for (unsigned i = 0; i < marking->net->slot_count; i++) {
        const struct slot_state *slot = &marking->slots[i];

        batches->slots[i].departures[batch] = slot->departures;
        batches->slots[i].area[batch] = slot->queued_area + slot->served_area;
        batches->slots[i].queued_area[batch] = slot->queued_area;
    }
    for (unsigned i = 0; i < marking->net->queue_count; i++)
        batches->busy_areas[i][batch] = marking->queues[i].busy_area;
    return true;
}

/* The widest interval, as a share of its mean. A time that is next to nothing beside the net's
 * longest is held to a tenth of that. */
static double summarise(const struct net *net, const struct batches *batches,
                        struct net_solution *solution)
{
    double longest = 0;
    double widest = 0;

    for (unsigned i = 0; i < net->slot_count; i++) {
        const struct slot_batches *slot = &batches->slots[i];

        solution->slots[i] =
            (struct slot_figures){ .throughput = ratio_of(slot->departures, batches->time),
                                   .population = ratio_of(slot->area, batches->time),
                                   .residence = ratio_of(slot->area, slot->departures),
                                   .queue_residence =
                                       ratio_of(slot->queued_area, slot->departures) };
        longest = MAX(longest, solution->slots[i].residence.mean);
    }
    for (unsigned i = 0; i < net->queue_count; i++)
        solution->utilizations[i] = ratio_of(batches->busy_areas[i], batches->time);
    for_each (slot, solution->slots, net->slot_count) {
        /* fmax passes over the 0 / 0 of a slot that no token leaves. */
        widest = fmax(widest, slot->throughput.interval / slot->throughput.mean);
        widest = fmax(widest, slot->residence.interval / MAX(slot->residence.mean, longest / 10));
    }
    return widest;
}

static bool run_until_precise(struct marking *marking, double precision, struct batches *batches,
                              struct net_solution *solution, struct error *error)
{
    uint64_t steps = MAX(FIRST_BATCH_STEPS, 4 * marking->tokens);

    /* The first run has no other before it to warm it up. */
    if (!run_batch(marking, GROWTH * steps, batches, 0, error))
        return false;
    for (;;) {
        uint64_t effort_before = marking->effort;

        for (unsigned batch = 0; batch < BATCHES; batch++) {
            if (!run_batch(marking, steps, batches, batch, error))
                return false;
        }
        if (!(marking->now > 0))
            return bad_input(error, "no time passes in the net; give a service a time above 0");

        double shortfall = summarise(marking->net, batches, solution) / precision;
        double affordable = ((double)batches->effort_limit - (double)marking->effort) /
                            (double)(marking->effort - effort_before);

        solution->is_precise = shortfall <= 1;
        if (solution->is_precise || affordable < 1.5)
            return true;
        /* An interval narrows with the root of the length; twice that length is a safe bet. */
        steps = (uint64_t)((double)steps * fmin(affordable, fmax(GROWTH, 2 * pow(shortfall, 2))));
    }
}

bool net_simulate(const struct net *net, struct net_goal goal, struct net_solution *solution,
                  struct error *error)
{
    struct batches batches = { .effort_limit = (uint64_t)goal.effort * EFFORT_UNIT,
                               .slots = xcalloc(net->slot_count, sizeof(*batches.slots)),
                               .busy_areas = xcalloc(net->queue_count, sizeof(double[BATCHES])) };
    struct marking marking;

    *solution = (struct net_solution){
        .slots = xcalloc(net->slot_count, sizeof(*solution->slots)),
        .utilizations = xcalloc(net->queue_count, sizeof(*solution->utilizations)),
    };
    marking_init(&marking, net);

    bool solved = run_until_precise(&marking, goal.precision, &batches, solution, error);

    marking_destroy(&marking);
    free(batches.slots);
    free(batches.busy_areas);
    return solved;
}

void net_solution_destroy(struct net_solution *solution)
{
    free(solution->slots);
    free(solution->utilizations);
}
