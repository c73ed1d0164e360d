/* Ordinary least squares, with a t-test of each term. */
#pragma once

#include "emul/core/base.h"

enum { TERM_LIMIT = 12 };

/* `values` has a row of `terms` numbers for each of `count` observations. The first term should be
 * the constant 1, and simple terms should come before their products. All numbers are finite. */
struct observations {
    size_t count;
    unsigned terms;
    const double *values, *responses;
};

/* A term that was left out has a coefficient of 0 and a p-value of 1. */
struct regression {
    unsigned terms, kept;
    double coefficients[TERM_LIMIT];
    double p_values[TERM_LIMIT]; /* two-sided; 0 where no observation is left to test with */
    double r_squared;
};

/* It leaves out each term that those before it explain, such as a size that never varies, so it
 * cannot fail. */
struct regression regress(const struct observations *observations);

/* Then drops the least significant term and fits again, while any but the first has a p-value
 * above `level`. */
struct regression regress_and_prune(const struct observations *observations, double level);

double regression_at(const struct regression *regression, const double *values);
