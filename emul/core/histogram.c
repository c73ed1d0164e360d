#include "emul/core/histogram.h"

#include <math.h>

static uint64_t *buckets_of(struct histogram *histogram, unsigned octave)
{
    if (!histogram->octaves[octave])
        histogram->octaves[octave] = xcalloc(HISTOGRAM_STEPS, sizeof(uint64_t));
    return histogram->octaves[octave];
}

/* Octave 0 holds the values below 128 one to a bucket; octave n those from 64 << n. */
void histogram_add_many(struct histogram *histogram, int64_t value_ns, uint64_t count)
{
    uint64_t value = MAX(value_ns, 0);
    unsigned octave = value < HISTOGRAM_STEPS ? 0 : HISTOGRAM_OCTAVES - __builtin_clzll(value);
    unsigned step = (value >> (octave ? octave - 1 : 0)) % HISTOGRAM_STEPS;

    buckets_of(histogram, octave)[step] += count;
    if (histogram->count == 0 || value_ns < histogram->min_ns)
        histogram->min_ns = value_ns;
    histogram->max_ns = MAX(histogram->max_ns, value_ns);
    histogram->count += count;
    histogram->sum_ns += (double)value_ns * (double)count;
}

void histogram_merge(struct histogram *into, const struct histogram *from)
{
    if (from->count == 0)
        return;
    for (unsigned octave = 0; octave < HISTOGRAM_OCTAVES; octave++) {
        for (unsigned step = 0; from->octaves[octave] && step < HISTOGRAM_STEPS; step++)
            buckets_of(into, octave)[step] += from->octaves[octave][step];
    }
    into->min_ns = into->count ? MIN(into->min_ns, from->min_ns) : from->min_ns;
    into->max_ns = MAX(into->max_ns, from->max_ns);
    into->count += from->count;
    into->sum_ns += from->sum_ns;
}

double histogram_mean_ns(const struct histogram *histogram)
{
    return histogram->count ? histogram->sum_ns / (double)histogram->count : 0;
}

static double bucket_middle(unsigned octave, unsigned step)
{
    return octave ? ldexp(HISTOGRAM_STEPS + step + 0.5, (int)octave - 1) - 0.5 : step;
}

double histogram_quantile_ns(const struct histogram *histogram, double quantile)
{
    uint64_t rank = (uint64_t)fmax(1, ceil(quantile * (double)histogram->count));
    uint64_t seen = 0;

    for (unsigned octave = 0; octave < HISTOGRAM_OCTAVES; octave++) {
        for (unsigned step = 0; histogram->octaves[octave] && step < HISTOGRAM_STEPS; step++) {
            seen += histogram->octaves[octave][step];
            if (seen >= rank)
                return fmin(fmax(bucket_middle(octave, step), (double)histogram->min_ns),
                            (double)histogram->max_ns);
        }
    }
    return (double)histogram->max_ns;
}

void histogram_clear(struct histogram *histogram)
{
    for (unsigned octave = 0; octave < HISTOGRAM_OCTAVES; octave++)
        free(histogram->octaves[octave]);
    *histogram = (struct histogram){ 0 };
}
