#include "models/queueing/hits.h"

#include <math.h>

#include "emul/text/trace_csv.h"

enum { LEAST_REQUESTS = 20 };

/* The share of the variance that a cut explains. In a single hump, normal or exponential, it is
 * near 0.64. */
#define CLEAR_CUT 0.72

static void add_bin(struct bin *total, const struct bin *bin)
{
    total->count += bin->count;
    total->sum_ns += bin->sum_ns;
    total->sum += bin->sum;
    total->squares += bin->squares;
}

void latency_bins_add(struct latency_bins *bins, int64_t latency_ns)
{
    double place = floor(BINS_PER_OCTAVE * log2((double)latency_ns + 1));
    struct bin one = { 1, (double)latency_ns + 1, place, place * place };

    add_bin(&bins->each[(size_t)place], &one);
    add_bin(&bins->all, &one);
}

bool latency_bins_read(struct latency_bins *bins, const char *path, struct error *error)
{
    struct trace_csv trace;
    struct trace_row row;

    if (!trace_csv_open(&trace, path, TRACE_LATENCY, 0, error))
        return false;
    while (trace_csv_next(&trace, &row, error))
        latency_bins_add(bins, row.latency_ns);
    csv_close(trace.csv);
    if (error->kind == ERROR_NONE && bins->all.count < LEAST_REQUESTS)
        return bad_input(error, "%s has fewer than %d requests; measure for longer", path,
                         LEAST_REQUESTS);
    return error->kind == ERROR_NONE;
}

struct hit_split split_hits(const struct latency_bins *bins)
{
    const struct bin all = bins->all;
    struct bin below = { 0 };
    struct bin hits = { 0 };
    double fastest_ns = 0;
    double widest = 0;

    for (const struct bin *bin = bins->each; below.count < all.count; bin++) {
        add_bin(&below, bin);
        if (fastest_ns == 0 && below.count >= all.count / 100)
            fastest_ns = below.sum_ns / below.count;
        if (below.count == 0 || below.count == all.count)
            continue;

        double above = all.count - below.count;
        double gap = (all.sum - below.sum) / above - below.sum / below.count;
        double between = below.count * above / all.count * gap * gap;

        if (between > widest && gap > BINS_PER_OCTAVE) {
            widest = between;
            hits = below;
        }
    }
    if (widest <= CLEAR_CUT * (all.squares - all.sum * all.sum / all.count))
        hits = (struct bin){ 0 };
    return (struct hit_split){ 1 - hits.count / all.count,
                               (hits.count ? hits.sum_ns / hits.count : fastest_ns) / NS_PER_MS,
                               (all.sum_ns - hits.sum_ns) / (all.count - hits.count) / NS_PER_MS };
}
