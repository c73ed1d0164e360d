#include "models/consolidate/seeks.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

#include "models/stats/regression.h"

enum { CONSTANT, LAST, EARLIER, SIZE, WRITE, TERMS };
enum { LOOK_BACK = 24, LEAST_REQUESTS = 200 };

static double root_distance(const struct recorded *a, const struct recorded *b)
{
    return sqrt(fabs((double)a->offset - (double)b->offset));
}

static void set_terms(const struct recorded *request, double *terms)
{
    terms[CONSTANT] = 1;
    terms[LAST] = root_distance(request, request - 1);
    for (unsigned back = 2; back <= LOOK_BACK; back++)
        terms[EARLIER] += root_distance(request, request - back) / (LOOK_BACK - 1);
    terms[SIZE] = (double)request->bytes;
    terms[WRITE] = request->write;
}

/* A coefficient's standard error, from its p-value; a certain one gets 3%. */
static double error_of(const struct regression *fit, unsigned term)
{
    double sigmas = gsl_cdf_ugaussian_Qinv(CLAMP(fit->p_values[term], 1e-240, 0.999) / 2);

    return fabs(fit->coefficients[term]) / sigmas;
}

struct seeks seeks_infer(const struct witness *witness)
{
    const struct recording *recording = witness->recording;
    AUTO_FREE double *terms = xcalloc(recording->count, TERMS * sizeof(*terms));
    AUTO_FREE double *latencies_ns = xcalloc(recording->count, sizeof(*latencies_ns));
    struct observations observations = { 0, TERMS, terms, latencies_ns };

    for (size_t i = LOOK_BACK; i < recording->count; i++) {
        if (witness->sightings[i].unhindered && !witness->sightings[i].sequential) {
            set_terms(&recording->requests[i], terms + TERMS * observations.count);
            latencies_ns[observations.count++] = (double)recording->requests[i].latency_ns;
        }
    }
    if (observations.count < LEAST_REQUESTS)
        return (struct seeks){ 0 };

    struct regression fit = regress(&observations);
    double root_ns = fit.coefficients[LAST] + fit.coefficients[EARLIER];
    double last_error_ns = error_of(&fit, LAST);
    double earlier_error_ns = error_of(&fit, EARLIER);

    if (!(root_ns > 2.5 * earlier_error_ns) ||
        root_ns * terms[EARLIER] < 0.02 * witness->latency_ns)
        return (struct seeks){ 0 };

    double same_drive = fit.coefficients[LAST] / root_ns;

    return (struct seeks){ .root_ns = root_ns,
                           .same_drive = same_drive,
                           .same_drive_error =
                               hypot(last_error_ns, same_drive * earlier_error_ns) / root_ns };
}

/* The mean of √|x - y| for x in [0, a] and y in [gap + a, gap + a + b]. */
static double mean_root_between(double a, double gap, double b)
{
    return 4.0 / 15 / (a * b) *
           (pow(a + gap + b, 2.5) - pow(a + gap, 2.5) - pow(gap + b, 2.5) + pow(gap, 2.5));
}

double seek_growth(const struct territory *territories, unsigned count, unsigned vm)
{
    double own_bytes = territories[vm].span_bytes;
    double growth = 0;

    for (unsigned other = 0; other < count; other++) {
        double gap_bytes = 0;

        for (unsigned between = MIN(vm, other) + 1; between < MAX(vm, other); between++)
            gap_bytes += territories[between].span_bytes;
        if (other != vm)
            growth += territories[other].share *
                      (mean_root_between(own_bytes, gap_bytes, territories[other].span_bytes) -
                       8.0 / 15 * sqrt(own_bytes));
    }
    return fmax(growth, 0);
}
