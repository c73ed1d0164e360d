#include "emul/text/text.h"
#include "models/markovian/markovian.h"
#include "tests/support/test.h"

enum { DRAWS = 400000 };

static struct series_figures figures_of_draws(const struct markovian *process)
{
    struct markovian_walk walk = markovian_start(process, 1);
    double *values = keep(xcalloc(DRAWS, sizeof(*values)));

    for (size_t i = 0; i < DRAWS; i++)
        values[i] = markovian_draw(&walk);
    return series_describe(values, DRAWS);
}

/* The figures are those published with the KPC-Toolbox. */
TEST(it_fits_the_bellcore_series)
{
    static const double moments[] = { 3.14282e-3, 4.1718e-5, 2.01042e-6 };
    static const double correlations[][2] = {
        { 1, 0.2 }, { 2, 0.189 }, { 10, 0.099 }, { 100, 0.016 }
    };
    struct error error;
    struct text *text = text_open(reference_file("series/bc-pAug89.us.txt.gz"), &error);
    double *values = keep(xcalloc(1000000, sizeof(*values)));
    size_t count = 0;

    assert_ok(text, error);
    for (const char *line; count < 1000000 && (line = text_next_line(text, &error));)
        values[count++] = strtod(line, NULL) / 1e6;
    text_close(text);

    struct series_figures series = series_describe(values, count);
    struct markovian process = markovian_fit(&series);

    for (unsigned order = 1; order <= MOMENTS; order++)
        assert_near(markovian_moment(&process, order), moments[order - 1], PERCENT(0.1));
    for (size_t i = 0; i < ARRAY_SIZE(correlations); i++)
        assert_between(markovian_autocorrelation(&process, (unsigned)correlations[i][0]),
                       correlations[i][1] - 0.03, correlations[i][1] + 0.03);
}

/* Two time scales, and a correlation above the 0.5 that no MAP of two states passes. */
TEST(draws_have_the_figures_of_their_process_and_fit_back)
{
    struct markovian process = { 12, { 1, 6 }, 0.3, 2, { { 0.5, 0.6 }, { 0.98, 0.4 } } };
    struct series_figures series = figures_of_draws(&process);
    struct markovian fitted = markovian_fit(&series);

    for (unsigned order = 1; order <= MOMENTS; order++) {
        assert_near(series.moments[order - 1], markovian_moment(&process, order), PERCENT(4));
        assert_near(markovian_moment(&fitted, order), series.moments[order - 1], 1e-6);
    }
    for (unsigned i = 0; i < LAGS; i++) {
        double measured = series.autocorrelation[i];

        assert_between(markovian_autocorrelation(&process, fitted_lags[i]), measured - 0.03,
                       measured + 0.03);
        assert_between(markovian_autocorrelation(&fitted, fitted_lags[i]), measured - 0.02,
                       measured + 0.02);
    }
    assert_at_least(series.autocorrelation[0], 0.5);
    assert_at_least(markovian_states(&fitted), 8);
}

TEST(it_takes_only_the_states_that_it_needs)
{
    struct markovian hyperexponential = { 1, { 1, 10 }, 0.1, 1, { { 0.9, 1 } } };
    struct series_figures series = figures_of_draws(&hyperexponential);
    struct markovian fitted = markovian_fit(&series);

    assert_int_equal(markovian_states(&fitted), 2);

    series = series_describe((double[]){ 3, 3, 3, 3 }, 4);
    fitted = markovian_fit(&series);
    assert_near(figures_of_draws(&fitted).moments[2], 27, PERCENT(1));
}

TESTS(CASE(it_fits_the_bellcore_series), CASE(draws_have_the_figures_of_their_process_and_fit_back),
      CASE(it_takes_only_the_states_that_it_needs))
