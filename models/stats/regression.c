#include "models/stats/regression.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_cdf.h>
#include <gsl/gsl_multifit.h>
#include <math.h>

#include "models/stats/summary.h"

/* Gram-Schmidt: a term stays if enough of it is left once the earlier ones are taken out. */
static unsigned independent_terms(const struct observations *data, unsigned *kept)
{
    gsl_matrix_const_view all = gsl_matrix_const_view_array(data->values, data->count, data->terms);
    gsl_matrix *basis = gsl_matrix_alloc(data->terms, data->count);
    unsigned count = 0;

    for (unsigned term = 0; term < data->terms; term++) {
        gsl_vector_view rest = gsl_matrix_row(basis, count);

        gsl_matrix_get_col(&rest.vector, &all.matrix, term);

        double whole = gsl_blas_dnrm2(&rest.vector);

        for (unsigned i = 0; i < count; i++) {
            gsl_vector_view earlier = gsl_matrix_row(basis, i);
            double overlap;

            gsl_blas_ddot(&earlier.vector, &rest.vector, &overlap);
            gsl_blas_daxpy(-overlap, &earlier.vector, &rest.vector);
        }

        double left = gsl_blas_dnrm2(&rest.vector);

        if (left > 1e-7 * whole && count < data->count) {
            gsl_vector_scale(&rest.vector, 1 / left);
            kept[count++] = term;
        }
    }
    gsl_matrix_free(basis);
    return count;
}

static double p_value(double coefficient, double variance, size_t freedom)
{
    if (freedom == 0 || !(variance > 0))
        return coefficient == 0;
    return 2 * gsl_cdf_tdist_Q(fabs(coefficient) / sqrt(variance), (double)freedom);
}

static struct regression fit_terms(const struct observations *data, const unsigned *kept,
                                   unsigned count)
{
    struct regression fit = { .terms = data->terms, .kept = count };
    struct summary responses = { 0 };
    double squares;

    for (unsigned term = 0; term < data->terms; term++)
        fit.p_values[term] = 1;
    if (count == 0)
        return fit;

    gsl_vector_const_view y = gsl_vector_const_view_array(data->responses, data->count);
    gsl_multifit_linear_workspace *workspace = gsl_multifit_linear_alloc(data->count, count);
    gsl_matrix *x = gsl_matrix_alloc(data->count, count);
    gsl_matrix *covariance = gsl_matrix_alloc(count, count);
    gsl_vector *coefficients = gsl_vector_alloc(count);

    for (size_t row = 0; row < data->count; row++) {
        summary_add(&responses, data->responses[row]);
        for (unsigned i = 0; i < count; i++)
            gsl_matrix_set(x, row, i, data->values[row * data->terms + kept[i]]);
    }
    gsl_multifit_linear(x, &y.vector, coefficients, covariance, &squares, workspace);
    for (unsigned i = 0; i < count; i++) {
        fit.coefficients[kept[i]] = gsl_vector_get(coefficients, i);
        fit.p_values[kept[i]] = p_value(fit.coefficients[kept[i]], gsl_matrix_get(covariance, i, i),
                                        data->count - count);
    }
    fit.r_squared = responses.squares > 0 ? MAX(0, 1 - squares / responses.squares) : 1;
    gsl_vector_free(coefficients);
    gsl_matrix_free(covariance);
    gsl_matrix_free(x);
    gsl_multifit_linear_free(workspace);
    return fit;
}

struct regression regress_and_prune(const struct observations *observations, double level)
{
    unsigned kept[TERM_LIMIT] = { 0 };
    unsigned count = observations->count ? independent_terms(observations, kept) : 0;

    for (;; count--) {
        struct regression fit = fit_terms(observations, kept, count);
        unsigned worst = 1;

        for (unsigned i = 2; i < count; i++) {
            if (fit.p_values[kept[i]] > fit.p_values[kept[worst]])
                worst = i;
        }
        if (count < 2 || fit.p_values[kept[worst]] <= level)
            return fit;
        memmove(kept + worst, kept + worst + 1, (count - worst - 1) * sizeof(*kept));
    }
}

struct regression regress(const struct observations *observations)
{
    return regress_and_prune(observations, INFINITY);
}

double regression_at(const struct regression *regression, const double *values)
{
    double sum = 0;

    for (unsigned term = 0; term < regression->terms; term++)
        sum += regression->coefficients[term] * values[term];
    return sum;
}
