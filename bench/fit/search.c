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

struct evaluation {
    double positions[PARAMETER_LIMIT];
    double cost; /* infinite where the positions make no valid datastore */
    uint64_t events;
    struct residual *residuals; /* owned */
};

struct search_candidate {
    struct evaluation best;
    double probe; /* how far to each side slopes are taken */
    bool settled;
};

struct parameter_search {
    const struct fit_parameters *parameters;
    const struct reference_data *reference;
    struct evaluation *batch;
    uint64_t events;
    struct progress *progress;
    unsigned steps, planned_steps;
};

/* The normal equations of one Gauss-Newton step. */
struct slopes {
    double curvature[PARAMETER_LIMIT][PARAMETER_LIMIT], gradient[PARAMETER_LIMIT];
};

static bool run_evaluation(void *context, size_t index, UNUSED struct error *error)
{
    const struct parameter_search *search = context;
    const struct reference_data *reference = search->reference;
    struct evaluation *evaluation = &search->batch[index];
    struct node *datastore = parameters_apply(search->parameters, evaluation->positions);

    evaluation->residuals = xcalloc(reference->residual_count, sizeof(*evaluation->residuals));
    evaluation->events = reference->ops->residuals(reference, datastore, evaluation->residuals);
    evaluation->cost = evaluation->events ? 0 : INFINITY;
    for (size_t i = 0; i < reference->residual_count; i++)
        evaluation->cost +=
            2 * evaluation->residuals[i].weight * (hypot(1, evaluation->residuals[i].value) - 1);
    for (unsigned i = 0; i < search->parameters->count; i++)
        evaluation->cost += evaluation->positions[i] * evaluation->positions[i];
    node_free(datastore);
    return true;
}

static void run_evaluations(struct parameter_search *search, struct evaluation *evaluations,
                            size_t count)
{
    struct error never;

    search->batch = evaluations;
    parallel_for(count, run_evaluation, search, NULL, &never);
    for (size_t i = 0; i < count; i++)
        search->events += evaluations[i].events;
}

/* Replaces `best` by the best of the evaluations, if that costs less than `bar`, and frees the
 * rest. */
static void keep_best(struct evaluation *best, double bar, struct evaluation *evaluations,
                      size_t count)
{
    for_each (evaluation, evaluations, count) {
        if (evaluation->cost < bar) {
            free(best->residuals);
            *best = *evaluation;
            bar = evaluation->cost;
        } else {
            free(evaluation->residuals);
        }
    }
}

static double within_range(const struct fit_parameter *parameter, double position)
{
    return CLAMP(position, parameter->lowest, parameter->highest);
}

/* Two evaluations for each parameter that is no switch, one to each side. Gives how many. */
static size_t make_probes(const struct fit_parameters *parameters,
                          const struct search_candidate *candidate, struct evaluation *probes)
{
    size_t count = 0;

    for (unsigned i = 0; i < parameters->count; i++) {
        const struct fit_parameter *parameter = &parameters->items[i];
        double position = candidate->best.positions[i];

        for (int side = -1; side <= 1 && !parameter->is_switch; side += 2) {
            probes[count] = candidate->best;
            probes[count++].positions[i] = within_range(
                parameter, position + side * fmax(candidate->probe,
                                                  parameter_least_move(parameter, position)));
        }
    }
    return count;
}

/* Each residual's slope along one parameter, or none where the parameter is at its end and would go
 * on. */
static void take_slope(const struct parameter_search *search, const struct evaluation *centre,
                       const struct evaluation *pair, unsigned parameter, double *slope)
{
    const struct evaluation *low = isfinite(pair[0].cost) ? &pair[0] : centre;
    const struct evaluation *high = isfinite(pair[1].cost) ? &pair[1] : centre;
    double width = high->positions[parameter] - low->positions[parameter];
    double descent = 0;

    for (size_t i = 0; width > NARROWEST_PROBE / 10 && i < search->reference->residual_count; i++) {
        const struct residual *residual = &centre->residuals[i];

        /* Weighting by the square root of the loss's slope makes least squares minimise it. */
        double weight = sqrt(residual->weight / hypot(1, residual->value));

        slope[i] = weight * (high->residuals[i].value - low->residuals[i].value) / width;
        descent -= weight * residual->value * slope[i];
    }
    if ((descent < 0 ? low : high)->positions[parameter] == centre->positions[parameter])
        memset(slope, 0, search->reference->residual_count * sizeof(*slope));
}

static void take_slopes(const struct parameter_search *search, const struct evaluation *centre,
                        const struct evaluation *probes, struct slopes *slopes)
{
    size_t count = search->reference->residual_count;
    AUTO_FREE double *jacobian = xcalloc(search->parameters->count * count, sizeof(*jacobian));

    for (unsigned a = 0; a < search->parameters->count; a++) {
        double *slope = &jacobian[a * count];

        slopes->curvature[a][a] = 1;
        if (search->parameters->items[a].is_switch)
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
static void make_move(const struct fit_parameters *parameters, struct slopes slopes, double damping,
                      struct evaluation *evaluation)
{
    gsl_matrix_view matrix = gsl_matrix_view_array_with_tda(slopes.curvature[0], parameters->count,
                                                            parameters->count, PARAMETER_LIMIT);
    gsl_vector_view move = gsl_vector_view_array(slopes.gradient, parameters->count);

    gsl_matrix_add_diagonal(&matrix.matrix, damping);
    gsl_linalg_cholesky_decomp1(&matrix.matrix);
    gsl_linalg_cholesky_svx(&matrix.matrix, &move.vector);

    double longest = fmax(gsl_vector_max(&move.vector), -gsl_vector_min(&move.vector));
    double scale = LONGEST_MOVE / fmax(longest, LONGEST_MOVE);

    for (unsigned i = 0; i < parameters->count; i++) {
        if (!parameters->items[i].is_switch)
            evaluation->positions[i] = within_range(
                &parameters->items[i], evaluation->positions[i] - scale * slopes.gradient[i]);
    }
}

/* A probe that beats all moves is taken in their place, which gets past kinks and whole numbers. */
static void step(struct parameter_search *search, struct search_candidate *candidate)
{
    struct evaluation evaluations[2 * (size_t)PARAMETER_LIMIT + ARRAY_SIZE(dampings)];
    struct slopes slopes = { 0 };
    double cost_before = candidate->best.cost;

    progress_show(search->progress, (double)search->steps++ / search->planned_steps);
    if (candidate->settled || search->events > EVENT_BUDGET)
        return;

    size_t count = make_probes(search->parameters, candidate, evaluations);

    run_evaluations(search, evaluations, count);
    take_slopes(search, &candidate->best, evaluations, &slopes);
    for (size_t i = 0; i < ARRAY_SIZE(dampings); i++) {
        evaluations[count + i] = candidate->best;
        make_move(search->parameters, slopes, dampings[i], &evaluations[count + i]);
    }
    run_evaluations(search, evaluations + count, ARRAY_SIZE(dampings));
    keep_best(&candidate->best, cost_before, evaluations, count + ARRAY_SIZE(dampings));
    if (candidate->best.cost > cost_before - NOTICEABLE_COST) {
        candidate->probe /= 2;
        candidate->settled = candidate->probe < NARROWEST_PROBE;
    }
}

/* Gives back to the scenario each value whose change buys nothing. */
static void undo_idle_changes(struct parameter_search *search, struct evaluation *best)
{
    for (unsigned i = 0; i < search->parameters->count && search->events <= EVENT_BUDGET; i++) {
        struct evaluation evaluation = *best;

        if (best->positions[i] == 0)
            continue;
        evaluation.positions[i] = 0;
        run_evaluations(search, &evaluation, 1);
        keep_best(best, best->cost + NOTICEABLE_COST, &evaluation, 1);
    }
}

/* One for each setting of the switches, the best first. */
static struct search_candidate *make_candidates(struct parameter_search *search, size_t *count)
{
    const struct fit_parameters *parameters = search->parameters;
    struct search_candidate *candidates = xcalloc(1, sizeof(*candidates));

    *count = 1;
    candidates->probe = WIDEST_PROBE;
    for (unsigned i = 0; i < parameters->count; i++) {
        if (!parameters->items[i].is_switch)
            continue;
        candidates = xreallocarray(candidates, 2 * *count, sizeof(*candidates));
        for (size_t j = 0; j < *count; j++) {
            candidates[*count + j] = candidates[j];
            candidates[*count + j].best.positions[i] = sqrt(SWITCH_COST);
        }
        *count *= 2;
    }
    for (size_t i = 0; i < *count; i++)
        run_evaluations(search, &candidates[i].best, 1);
    SORT_BY(candidates, *count, best.cost);
    return candidates;
}

static unsigned steps_for(size_t candidates)
{
    return (FIRST_ROUND_STEPS + 1) * candidates + FINAL_STEPS;
}

/* How many of the candidates the budget can take to the end, going by their first evaluations. */
static size_t affordable(const struct parameter_search *search, size_t count)
{
    uint64_t step_events = search->events / count * 2 * search->parameters->count;

    while (count > 1 && steps_for(count) * step_events > EVENT_BUDGET)
        count /= 2;
    return count;
}

bool search_parameters(const struct fit_parameters *parameters,
                       const struct reference_data *reference, double *positions,
                       struct progress *progress)
{
    struct parameter_search search = { .parameters = parameters,
                                       .reference = reference,
                                       .progress = progress };
    size_t count;
    AUTO_FREE struct search_candidate *candidates = make_candidates(&search, &count);
    size_t starters = affordable(&search, count);

    search.planned_steps = steps_for(starters);
    for (size_t left = starters; left > 0; left /= 2) {
        unsigned steps = (left == starters ? FIRST_ROUND_STEPS : 1) + (left == 1 ? FINAL_STEPS : 0);

        for (unsigned round = 0; round < steps; round++) {
            for (size_t i = 0; i < left; i++)
                step(&search, &candidates[i]);
        }
        SORT_BY(candidates, left, best.cost);
    }
    undo_idle_changes(&search, &candidates->best);
    memcpy(positions, candidates->best.positions, parameters->count * sizeof(*positions));
    for (size_t i = 0; i < count; i++)
        free(candidates[i].best.residuals);
    return search.events <= EVENT_BUDGET;
}
