#include "models/queueing/bottleneck.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_multifit_nlinear.h>
#include <math.h>

#include "emul/core/map.h"

/* All but the power and the gain are logarithms, for SEEK of its odds. Sizes and spans count in the
 * largest that was measured. */
enum {
    DELAY,
    DELAY_BY_SIZE,
    MISS_DELAY,
    FRONT,
    FRONT_BY_SIZE,
    BACK,
    BACK_BY_SIZE,
    CACHE,
    CACHE_SIZE_POWER, /* a cache that counts tracks holds fewer bytes of small requests */
    SEEK,
    GAIN,
    SHARPNESS,
};

static const struct parameter {
    const char *name;
    double freedom; /* the deviation of its prior */
} parameters[BOTTLENECK_PARAMETERS] = {
    { "log_delay_ms", 3 },
    { "log_delay_by_size_ms", 3 },
    { "log_miss_delay_ms", 3 },
    { "log_front_ms", 3 },
    { "log_front_by_size_ms", 3 },
    { "log_back_ms", 3 },
    { "log_back_by_size_ms", 3 },
    { "log_cache", 3 },
    { "cache_size_power", 0.3 },
    { "log_seek", 2 },
    { "gain", 0.2 },
    { "log_sharpness", 1.5 },
};

/* The assumed relative error of a measurement, which weighs it against the priors. */
#define NOISE 0.01

/* Even a full stroke only about doubles the time of a drive's request. */
#define SEEK_FACTOR_LIMIT 2

/* GSL's finite differences are relative, so the unknowns are kept away from 0. */
#define UNKNOWN_OFFSET 100

enum { POINTS_PER_CLASS = 200, ITERATION_LIMIT = 40, CACHE_STARTS = 5, DEPTH_TRIALS = 3 };

static double relative(double value, struct bounds bounds)
{
    return value > 0 && bounds_vary(bounds) ? value / bounds.high : 1;
}

static double bounded_exp(double value)
{
    return exp(CLAMP(value, -60, 60));
}

static double miss_share(const struct bottleneck *class, double size, double span_bytes)
{
    const double *p = class->parameters;
    double cache = bounded_exp(p[CACHE] + p[CACHE_SIZE_POWER] * log(size));
    struct bounds spans = class->coverage.span_bytes;

    return bounds_vary(spans) ? MAX(0, 1 - cache / relative(span_bytes, spans)) : 1;
}

/* A write cache sorts what it destages, and does not go to and fro between the VMs' disks. */
static double seek_factor(const struct bottleneck *class, const struct demand *demand)
{
    struct bounds spans = class->coverage.span_bytes;
    double share = 1 / (1 + bounded_exp(-class->parameters[SEEK]));
    double reach_bytes = demand->span_bytes;

    if (demand->reach_bytes > reach_bytes &&
        (demand->read_share > 0 || miss_share(class, 1, spans.low) > 0.9))
        reach_bytes = demand->reach_bytes;
    return MIN(1 - share + share * sqrt(relative(reach_bytes, spans)), SEEK_FACTOR_LIMIT);
}

static double class_latency_ms(const struct bottleneck *class, const struct demand *demand,
                               double *back_share)
{
    const double *p = class->parameters;
    double size = relative(demand->size_bytes, class->coverage.size_bytes);
    double misses = miss_share(class, size, demand->span_bytes);
    double delay = bounded_exp(p[DELAY]) + size * bounded_exp(p[DELAY_BY_SIZE]) +
                   misses * bounded_exp(p[MISS_DELAY]);
    double clients = class->depth > 0 ? MIN(demand->clients, class->depth) : demand->clients;
    double front = clients * (bounded_exp(p[FRONT]) + size * bounded_exp(p[FRONT_BY_SIZE]));
    double back = misses * (bounded_exp(p[BACK]) + size * bounded_exp(p[BACK_BY_SIZE])) *
                  bounded_exp((1 - p[GAIN]) * log(clients)) * seek_factor(class, demand);
    double most = MAX(delay, MAX(front, back));
    double norm = 0.5 + bounded_exp(p[SHARPNESS]);
    double sum = pow(delay / most, norm) + pow(front / most, norm) + pow(back / most, norm);
    double latency_ms = most * pow(sum, 1 / norm);

    *back_share = back / latency_ms;
    return latency_ms * demand->clients / clients;
}

double bottlenecks_latency_ms(const struct bottlenecks *model, const struct demand *demand,
                              double *back_share)
{
    double latency_ms = 0;
    double back_ms = 0;

    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        double share = class_share(demand, class);
        double back = 0;
        double part_ms =
            share > 0 ? share * class_latency_ms(&model->classes[class], demand, &back) : 0;

        latency_ms += part_ms;
        back_ms += part_ms * back;
    }
    if (back_share)
        *back_share = back_ms / latency_ms;
    return latency_ms;
}

/* The first `free_classes` of the model are fitted. With one, it stands for every point's mix. */
struct problem {
    const struct measurement *points;
    size_t count;
    unsigned free_classes;
    struct bottlenecks start, model;
};

static int residuals(const gsl_vector *unknowns, void *context, gsl_vector *out)
{
    struct problem *problem = context;

    for (size_t i = 0; i < unknowns->size; i++) {
        size_t class = i / BOTTLENECK_PARAMETERS;
        size_t index = i % BOTTLENECK_PARAMETERS;
        double move = gsl_vector_get(unknowns, i) - UNKNOWN_OFFSET;

        problem->model.classes[class].parameters[index] =
            problem->start.classes[class].parameters[index] + move;
        gsl_vector_set(out, problem->count + i, move / parameters[index].freedom);
    }
    for (size_t i = 0; i < problem->count; i++) {
        const struct measurement *point = &problem->points[i];
        double unused;
        double latency_ms = problem->free_classes == 1
                                ? class_latency_ms(problem->model.classes, &point->demand, &unused)
                                : bottlenecks_latency_ms(&problem->model, &point->demand, NULL);

        gsl_vector_set(out, i, log(latency_ms / point->latency_ms) / NOISE);
    }
    return GSL_SUCCESS;
}

/* Levenberg-Marquardt from `start` to `model`. It gives the length of the residuals. */
static double descend(struct problem *problem)
{
    size_t size = (size_t)problem->free_classes * BOTTLENECK_PARAMETERS;
    gsl_multifit_nlinear_fdf function = {
        .f = residuals, .n = problem->count + size, .p = size, .params = problem
    };
    gsl_multifit_nlinear_parameters method = gsl_multifit_nlinear_default_parameters();

    method.scale = gsl_multifit_nlinear_scale_levenberg;

    gsl_multifit_nlinear_workspace *work =
        gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &method, function.n, size);
    gsl_vector *unknowns = gsl_vector_alloc(size);
    double length = INFINITY;

    problem->model = problem->start;
    gsl_vector_set_all(unknowns, UNKNOWN_OFFSET);
    gsl_multifit_nlinear_init(unknowns, &function, work);
    for (unsigned i = 0; i < ITERATION_LIMIT; i++) {
        double before = length;
        int status = gsl_multifit_nlinear_iterate(work);

        length = gsl_blas_dnrm2(gsl_multifit_nlinear_residual(work));
        if (status != GSL_SUCCESS || length > 0.9995 * before)
            break;
    }
    residuals(gsl_multifit_nlinear_position(work), problem, gsl_multifit_nlinear_residual(work));
    gsl_vector_free(unknowns);
    gsl_multifit_nlinear_free(work);
    return length;
}

/* The least latency is about the delay, and the least and the greatest time between completions
 * under high load are about the two demands. */
static void guess(struct bottleneck *class, const struct measurement *points, size_t count)
{
    double delay = INFINITY;
    double front = INFINITY;
    double back = -INFINITY;
    double *p = class->parameters;

    for_each (point, points, count)
        coverage_add(&class->coverage, &point->demand);
    for_each (point, points, count) {
        double gap = log(point->latency_ms / point->demand.clients);

        delay = fmin(delay, log(point->latency_ms));
        front = fmin(front, gap);
        if (point->demand.clients >= class->coverage.clients.high / 2)
            back = fmax(back, gap);
    }
    p[DELAY] = p[DELAY_BY_SIZE] = p[MISS_DELAY] = delay - 1;
    p[FRONT] = p[FRONT_BY_SIZE] = front - 1;
    p[BACK] = p[BACK_BY_SIZE] = back - 1;
    p[SEEK] = -2;
}

/* Keeps what the start leads to, if its residuals are shorter than `margin` times the least yet. */
static void try_start(struct problem *problem, const struct bottleneck *start, double margin,
                      struct bottleneck *best, double *least)
{
    problem->start.classes[0] = *start;

    double length = descend(problem);

    if (length < margin * *least) {
        *least = length;
        *best = problem->model.classes[0];
    }
}

/* The knees make local minima. So it starts with soft and sharp ones, with a limit on IOPS beside
 * one on bandwidth, and with the cache at several places up to the greatest span. */
static void fit_class(struct bottleneck *class, const struct measurement *points, size_t count)
{
    struct problem problem = { .points = points, .count = count, .free_classes = 1 };
    double least = INFINITY;

    guess(class, points, count);

    const struct bottleneck first = *class;
    struct bounds spans = first.coverage.span_bytes;
    double lowest = log(relative(spans.low, spans));

    for (unsigned place = 0; place < (bounds_vary(spans) ? CACHE_STARTS : 1); place++) {
        struct bottleneck start = first;

        start.parameters[CACHE] = place ? lowest * (place - 0.5) / (CACHE_STARTS - 1) : lowest - 5;
        start.parameters[SHARPNESS] = log(1.5);
        try_start(&problem, &start, 1, class, &least);
        start.parameters[SHARPNESS] = log(16);
        try_start(&problem, &start, 1, class, &least);
        start.parameters[FRONT] += 1;
        start.parameters[FRONT_BY_SIZE] -= 3;
        start.parameters[BACK] -= 3;
        start.parameters[BACK_BY_SIZE] += 1;
        try_start(&problem, &start, 1, class, &least);
    }

    /* Queue depths are powers of two. One is accepted only if it improves the fit clearly. */
    struct bottleneck start = *class;
    int top = (int)floor(log2(first.coverage.clients.high / 1.2));

    for (int power = top; power > 0 && power > top - DEPTH_TRIALS; power--) {
        start.depth = ldexp(1, power);
        try_start(&problem, &start, 0.7, class, &least);
    }
}

/* Copies the points of a class, or an even sample of them, and gives how many. */
static size_t pick(const struct measurement *points, size_t count, enum request_class class,
                   struct measurement *picked)
{
    size_t seen = 0;

    for (size_t i = 0; i < count; i++) {
        if (main_class(&points[i].demand) != class)
            continue;

        size_t place = seen < POINTS_PER_CLASS ? seen : hash64(hash64(seen)) % (seen + 1);

        if (place < POINTS_PER_CLASS)
            picked[place] = points[i];
        seen++;
    }
    return MIN(seen, POINTS_PER_CLASS);
}

void bottlenecks_fit(struct bottlenecks *model, const struct measurement *points, size_t count)
{
    AUTO_FREE struct measurement *sample =
        xcalloc((size_t)CLASS_COUNT * POINTS_PER_CLASS, sizeof(*sample));
    struct problem all = { .points = sample, .free_classes = CLASS_COUNT };
    size_t counts[CLASS_COUNT];
    bool has_mixes = false;

    *model = (struct bottlenecks){ 0 };
    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        counts[class] = pick(points, count, class, sample + all.count);
        if (counts[class])
            fit_class(&model->classes[class], sample + all.count, counts[class]);
        all.count += counts[class];
    }
    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        unsigned difference = 0; /* in pattern first, then in direction, then in both */

        while (difference + 1 < CLASS_COUNT && !counts[class ^ difference])
            difference++;
        all.start.classes[class] = model->classes[class ^ difference];
    }
    for (size_t i = 0; i < all.count; i++)
        has_mixes |= !is_one_class(&sample[i].demand);
    if (has_mixes)
        descend(&all);
    *model = has_mixes ? all.model : all.start;
}

json_t *bottlenecks_json(const struct bottlenecks *model)
{
    json_t *object = json_object();

    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        json_t *entry = coverage_json(&model->classes[class].coverage);

        for (unsigned i = 0; i < BOTTLENECK_PARAMETERS; i++)
            json_object_set_new(entry, parameters[i].name,
                                json_real(model->classes[class].parameters[i]));
        json_object_set_new(entry, "depth", json_real(model->classes[class].depth));
        json_object_set_new(object, class_name(class), entry);
    }
    return object;
}

bool bottlenecks_load(struct bottlenecks *model, const json_t *object, struct error *error)
{
    for (enum request_class class = 0; class < CLASS_COUNT; class ++) {
        const json_t *entry = json_at(object, class_name(class));

        if (!coverage_load(&model->classes[class].coverage, entry, error) ||
            !model_number(entry, "depth", 0, 1e12, &model->classes[class].depth, error))
            return false;
        for (unsigned i = 0; i < BOTTLENECK_PARAMETERS; i++) {
            if (!model_number(entry, parameters[i].name, -1e6, 1e6,
                              &model->classes[class].parameters[i], error))
                return false;
        }
    }
    return true;
}
