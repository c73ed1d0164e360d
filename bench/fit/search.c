#include "bench/fit/search.h"

#include <gsl/gsl_linalg.h>
#include <math.h>

#include "bench/run/parallel.h"
#include "emul/core/vector.h"

enum { FIRST_ROUND_STEPS = 3, FINAL_STEPS = 6 };

#define EVENT_BUDGET UINT64_C(500000000) /* about half a minute of CPU time */
#define SWITCH_COST 2.0
#define WIDEST_PROBE 0.6 /* these three are in spreads */
#define NARROWEST_PROBE 0.15
#define LONGEST_MOVE 2.0
#define NOTICEABLE_COST 0.5

static const double dampings[] = { 0, 3, 30, 300 };

struct trial {
    double positions[KNOB_LIMIT];
    double cost; /* infinite where the positions make no valid datastore */
    uint64_t events;
    struct residual *residuals; /* owned */
};

struct contender {
    struct trial best;
    double probe; /* how far to each side slopes are taken */
    bool settled;
};

struct search {
    const struct knobs *knobs;
    const struct evidence *evidence;
    struct trial *batch;
    uint64_t events;
    struct progress *progress;
    unsigned steps, planned_steps;
};

/* The normal equations of one Gauss-Newton step. */
struct slopes {
    double curvature[KNOB_LIMIT][KNOB_LIMIT], gradient[KNOB_LIMIT];
};

static bool run_trial(void *context, size_t index, UNUSED struct error *error)
{
    const struct search *search = context;
    const struct evidence *evidence = search->evidence;
    struct trial *trial = &search->batch[index];
    struct node *datastore = knobs_apply(search->knobs, trial->positions);

    trial->residuals = xcalloc(evidence->residual_count, sizeof(*trial->residuals));
    trial->events = evidence->ops->residuals(evidence, datastore, trial->residuals);
    trial->cost = trial->events ? 0 : INFINITY;
    for (size_t i = 0; i < evidence->residual_count; i++)
        trial->cost += 2 * trial->residuals[i].weight * (hypot(1, trial->residuals[i].value) - 1);
    for (unsigned i = 0; i < search->knobs->count; i++)
        trial->cost += trial->positions[i] * trial->positions[i];
    node_free(datastore);
    return true;
}

static void run_trials(struct search *search, struct trial *trials, size_t count)
{
    struct error never;

    search->batch = trials;
    parallel_for(count, run_trial, search, NULL, &never);
    for (size_t i = 0; i < count; i++)
        search->events += trials[i].events;
}

/* Replaces `best` by the best of the trials, if that costs less than `bar`, and frees the rest. */
static void keep_best(struct trial *best, double bar, struct trial *trials, size_t count)
{
    for (struct trial *trial = trials; trial < trials + count; trial++) {
        if (trial->cost < bar) {
            free(best->residuals);
            *best = *trial;
            bar = trial->cost;
        } else {
            free(trial->residuals);
        }
    }
}

static double within_range(const struct knob *knob, double position)
{
    return CLAMP(position, knob->lowest, knob->highest);
}

/* Two trials for each knob that is no switch, one to each side. Gives how many. */
static size_t make_probes(const struct knobs *knobs, const struct contender *contender,
                          struct trial *probes)
{
    size_t count = 0;

    for (unsigned i = 0; i < knobs->count; i++) {
        const struct knob *knob = &knobs->items[i];
        double position = contender->best.positions[i];

        for (int side = -1; side <= 1 && !knob->is_switch; side += 2) {
            probes[count] = contender->best;
            probes[count++].positions[i] = within_range(
                knob, position + side * fmax(contender->probe, knob_least_move(knob, position)));
        }
    }
    return count;
}

/* Each residual's slope along one knob, or none where the knob is at its end and would go on. */
static void take_slope(const struct search *search, const struct trial *centre,
                       const struct trial *pair, unsigned knob, double *slope)
{
    const struct trial *low = isfinite(pair[0].cost) ? &pair[0] : centre;
    const struct trial *high = isfinite(pair[1].cost) ? &pair[1] : centre;
    double width = high->positions[knob] - low->positions[knob];
    double descent = 0;

    for (size_t i = 0; width > NARROWEST_PROBE / 10 && i < search->evidence->residual_count; i++) {
        const struct residual *residual = &centre->residuals[i];

        /* Weighting by the square root of the loss's slope makes least squares minimise it. */
        double weight = sqrt(residual->weight / hypot(1, residual->value));

        slope[i] = weight * (high->residuals[i].value - low->residuals[i].value) / width;
        descent -= weight * residual->value * slope[i];
    }
    if ((descent < 0 ? low : high)->positions[knob] == centre->positions[knob])
        memset(slope, 0, search->evidence->residual_count * sizeof(*slope));
}

static void take_slopes(const struct search *search, const struct trial *centre,
                        const struct trial *probes, struct slopes *slopes)
{
    size_t count = search->evidence->residual_count;
    AUTO_FREE double *jacobian = xcalloc(search->knobs->count * count, sizeof(*jacobian));

    for (unsigned a = 0; a < search->knobs->count; a++) {
        double *slope = &jacobian[a * count];

        slopes->curvature[a][a] = 1;
        if (search->knobs->items[a].is_switch)
            continue;
        take_slope(search, centre, probes, a, slope);
        probes += 2;
        slopes->gradient[a] = centre->positions[a];
        for (size_t i = 0; i < count; i++) {
            const struct residual *residual = &centre->residuals[i];

            slopes->gradient[a] +=
                slope[i] * residual->value * sqrt(residual->weight / hypot(1, residual->value));
            for (unsigned b = 0; b <= a; b++)
                slopes->curvature[a][b] += slope[i] * jacobian[b * count + i];
        }
    }
}

/* The matrix is the identity plus a square, so Cholesky cannot fail. It reads the lower half. */
static void make_move(const struct knobs *knobs, struct slopes slopes, double damping,
                      struct trial *trial)
{
    gsl_matrix_view matrix =
        gsl_matrix_view_array_with_tda(slopes.curvature[0], knobs->count, knobs->count, KNOB_LIMIT);
    gsl_vector_view move = gsl_vector_view_array(slopes.gradient, knobs->count);

    gsl_matrix_add_diagonal(&matrix.matrix, damping);
    gsl_linalg_cholesky_decomp1(&matrix.matrix);
    gsl_linalg_cholesky_svx(&matrix.matrix, &move.vector);

    double longest = fmax(gsl_vector_max(&move.vector), -gsl_vector_min(&move.vector));
    double scale = LONGEST_MOVE / fmax(longest, LONGEST_MOVE);

    for (unsigned i = 0; i < knobs->count; i++) {
        if (!knobs->items[i].is_switch)
            trial->positions[i] =
                within_range(&knobs->items[i], trial->positions[i] - scale * slopes.gradient[i]);
    }
}

/* A probe that beats all moves is taken in their place, which gets past kinks and whole numbers. */
static void step(struct search *search, struct contender *contender)
{
    struct trial trials[2 * (size_t)KNOB_LIMIT + ARRAY_SIZE(dampings)];
    struct slopes slopes = { 0 };
    double cost_before = contender->best.cost;

    progress_show(search->progress, (double)search->steps++ / search->planned_steps);
    if (contender->settled || search->events > EVENT_BUDGET)
        return;

    size_t count = make_probes(search->knobs, contender, trials);

    run_trials(search, trials, count);
    take_slopes(search, &contender->best, trials, &slopes);
    for (size_t i = 0; i < ARRAY_SIZE(dampings); i++) {
        trials[count + i] = contender->best;
        make_move(search->knobs, slopes, dampings[i], &trials[count + i]);
    }
    run_trials(search, trials + count, ARRAY_SIZE(dampings));
    keep_best(&contender->best, cost_before, trials, count + ARRAY_SIZE(dampings));
    if (contender->best.cost > cost_before - NOTICEABLE_COST) {
        contender->probe /= 2;
        contender->settled = contender->probe < NARROWEST_PROBE;
    }
}

/* Gives back to the scenario each value whose change buys nothing. */
static void undo_idle_changes(struct search *search, struct trial *best)
{
    for (unsigned i = 0; i < search->knobs->count && search->events <= EVENT_BUDGET; i++) {
        struct trial trial = *best;

        if (best->positions[i] == 0)
            continue;
        trial.positions[i] = 0;
        run_trials(search, &trial, 1);
        keep_best(best, best->cost + NOTICEABLE_COST, &trial, 1);
    }
}

/* One for each setting of the switches, the best first. */
static struct contender *make_contenders(struct search *search, size_t *count)
{
    const struct knobs *knobs = search->knobs;
    struct contender *contenders = xcalloc(1, sizeof(*contenders));

    *count = 1;
    contenders->probe = WIDEST_PROBE;
    for (unsigned i = 0; i < knobs->count; i++) {
        if (!knobs->items[i].is_switch)
            continue;
        contenders = xreallocarray(contenders, 2 * *count, sizeof(*contenders));
        for (size_t j = 0; j < *count; j++) {
            contenders[*count + j] = contenders[j];
            contenders[*count + j].best.positions[i] = sqrt(SWITCH_COST);
        }
        *count *= 2;
    }
    for (size_t i = 0; i < *count; i++)
        run_trials(search, &contenders[i].best, 1);
    SORT_BY(contenders, *count, best.cost);
    return contenders;
}

static unsigned steps_for(size_t contenders)
{
    return (FIRST_ROUND_STEPS + 1) * contenders + FINAL_STEPS;
}

/* How many of the contenders the budget can take to the end, going by their first trials. */
static size_t affordable(const struct search *search, size_t count)
{
    uint64_t step_events = search->events / count * 2 * search->knobs->count;

    while (count > 1 && steps_for(count) * step_events > EVENT_BUDGET)
        count /= 2;
    return count;
}

bool search_knobs(const struct knobs *knobs, const struct evidence *evidence, double *positions,
                  struct progress *progress)
{
    struct search search = { .knobs = knobs, .evidence = evidence, .progress = progress };
    size_t count;
    AUTO_FREE struct contender *contenders = make_contenders(&search, &count);
    size_t starters = affordable(&search, count);

    search.planned_steps = steps_for(starters);
    for (size_t left = starters; left > 0; left /= 2) {
        unsigned steps = (left == starters ? FIRST_ROUND_STEPS : 1) + (left == 1 ? FINAL_STEPS : 0);

        for (unsigned round = 0; round < steps; round++) {
            for (size_t i = 0; i < left; i++)
                step(&search, &contenders[i]);
        }
        SORT_BY(contenders, left, best.cost);
    }
    undo_idle_changes(&search, &contenders->best);
    memcpy(positions, contenders->best.positions, knobs->count * sizeof(*positions));
    for (size_t i = 0; i < count; i++)
        free(contenders[i].best.residuals);
    return search.events <= EVENT_BUDGET;
}
