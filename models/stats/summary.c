#include "models/stats/summary.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_sort.h>
#include <math.h>

double summary_deviation(const struct summary *summary)
{
    return summary->count < 2 ? 0 : sqrt(summary->squares / (double)(summary->count - 1));
}

double summary_interval(const struct summary *summary)
{
    double count = (double)summary->count;

    if (count < 2)
        return 0;
    return gsl_cdf_tdist_Pinv(0.975, count - 1) * summary_deviation(summary) / sqrt(count);
}

double median_of(double *values, size_t count)
{
    gsl_sort(values, 1, count);
    return count ? (values[(count - 1) / 2] + values[count / 2]) / 2 : 0;
}

size_t sort_distinct(double *values, size_t count)
{
    size_t kept = 0;

    gsl_sort(values, 1, count);
    for (size_t i = 0; i < count; i++) {
        if (kept == 0 || values[i] != values[kept - 1])
            values[kept++] = values[i];
    }
    return kept;
}
