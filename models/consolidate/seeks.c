#include "models/consolidate/seeks.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

#include "models/stats/regression.h"

enum { CONSTANT, LAST, EARLIER, SIZE, WRITE, TERMS };
enum { LOOK_BACK = 24, LEAST_REQUESTS = 200 };

/* How far the chance that two requests meet on a drive may be from one over the drives. */
#define SHARE_ERROR 0.02

/* A count between one and two means two unevenly loaded drives, which is the rarer case. */
#define UNEVEN_MISFIT 2.0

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

/* The standard error follows from the p-value; a certain coefficient gets 3%. */
static struct slope slope_of(const struct regression *fit, unsigned term)
{
    double sigmas = gsl_cdf_ugaussian_Qinv(CLAMP(fit->p_values[term], 1e-240, 0.999) / 2);

    return (struct slope){ fit->coefficients[term], fabs(fit->coefficients[term]) / sigmas };
}

static bool matters(struct slope slope, double sigmas, double least_ns)
{
    return slope.ns > sigmas * slope.error_ns && slope.ns >= least_ns;
}

struct seeks seeks_infer(const struct trace_features *features)
{
    const struct recording *recording = features->recording;
    AUTO_FREE double *terms = xcalloc(recording->count, TERMS * sizeof(*terms));
    AUTO_FREE double *latencies_ns = xcalloc(recording->count, sizeof(*latencies_ns));
    struct observations observations = { 0, TERMS, terms, latencies_ns };

    for (size_t i = LOOK_BACK; i < recording->count; i++) {
        if (features->requests[i].found_idle && !features->requests[i].sequential) {
            set_terms(&recording->requests[i], terms + TERMS * observations.count);
            latencies_ns[observations.count++] = (double)recording->requests[i].latency_ns;
        }
    }
    if (observations.count < LEAST_REQUESTS)
        return (struct seeks){ 0 };

    struct regression fit = regress(&observations);
    struct seeks seeks = { true, slope_of(&fit, LAST), slope_of(&fit, EARLIER) };
    struct slope both = { seeks.last.ns + seeks.earlier.ns, seeks.earlier.error_ns };
    double least_ns = 0.02 * features->latency_ns / terms[EARLIER];

    /* The last distance varies far more than the mean of the earlier ones, so it detects a single
     * disk with far fewer requests than their sum does. */
    if (seeks.last.error_ns > 0 && seeks.earlier.error_ns > 0 &&
        (matters(seeks.last, 3, least_ns) || matters(both, 2.5, least_ns)))
        return seeks;
    return (struct seeks){ 0 };
}

/* The last request was on the same drive once in `drives` times, and an earlier one otherwise. So
 * each slope is a known part of the one sought, and this is their weighted least squares. */
double seeks_root_ns(const struct seeks *seeks, double drives)
{
    if (!seeks->shown)
        return 0;

    double last = 1 / drives / seeks->last.error_ns;
    double earlier = (1 - 1 / drives) / seeks->earlier.error_ns;

    return fmax(0, last * seeks->last.ns / seeks->last.error_ns +
                       earlier * seeks->earlier.ns / seeks->earlier.error_ns) /
           (last * last + earlier * earlier);
}

double seeks_misfit(const struct seeks *seeks, double drives)
{
    if (!seeks->shown)
        return 0;

    double same = 1 / drives;
    double miss_ns = (1 - same) * seeks->last.ns - same * seeks->earlier.ns;
    double chance_ns = hypot((1 - same) * seeks->last.error_ns, same * seeks->earlier.error_ns);
    double error_ns = hypot(chance_ns, SHARE_ERROR * (seeks->last.ns + seeks->earlier.ns));

    return pow(miss_ns / error_ns, 2) + (drives > 1 && drives < 2 ? UNEVEN_MISFIT : 0);
}

/* The mean of √|x - y| for x in [0, a] and y in [gap + a, gap + a + b]. */
static double mean_root_between(double a, double gap, double b)
{
    return 4.0 / 15 / (a * b) *
           (pow(a + gap + b, 2.5) - pow(a + gap, 2.5) - pow(gap + b, 2.5) + pow(gap, 2.5));
}

double seek_growth(const struct tenant_figures *figures, const double *shares, unsigned count,
                   unsigned vm)
{
    double own_bytes = figures[vm].span_bytes;
    double growth = 0;

    for (unsigned other = 0; other < count; other++) {
        double gap_bytes = 0;

        for (unsigned between = MIN(vm, other) + 1; between < MAX(vm, other); between++)
            gap_bytes += figures[between].span_bytes;
        if (other != vm)
            growth += shares[other] *
                      (mean_root_between(own_bytes, gap_bytes, figures[other].span_bytes) -
                       8.0 / 15 * sqrt(own_bytes));
    }
    return fmax(growth, 0);
}
