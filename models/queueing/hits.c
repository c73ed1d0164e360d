#include "models/queueing/hits.h"

#include <math.h>

#include "emul/text/csv.h"

enum { BINS_PER_OCTAVE = 8, BIN_COUNT = 64 * BINS_PER_OCTAVE, LEAST_REQUESTS = 20 };

/* The share of the variance that a cut explains. In a single hump, normal or exponential, it is
 * near 0.64. */
#define CLEAR_CUT 0.72

struct bin {
    double count, sum_ns;
    double sum, squares; /* of the bins' numbers */
};

static void add_bin(struct bin *total, const struct bin *bin)
{
    total->count += bin->count;
    total->sum_ns += bin->sum_ns;
    total->sum += bin->sum;
    total->squares += bin->squares;
}

static bool read_bins(const char *path, struct bin *bins, struct bin *all, struct error *error)
{
    static const struct csv_column columns[] = { { "latency_ns" }, { 0 } };
    struct csv *csv = csv_open(path, columns, error);

    for (uint64_t ns; csv && csv_next(csv, error) && csv_whole(csv, 0, &ns, error);) {
        double place = floor(BINS_PER_OCTAVE * log2((double)ns + 1));
        struct bin one = { 1, (double)ns + 1, place, place * place };

        add_bin(&bins[(size_t)place], &one);
        add_bin(all, &one);
    }
    csv_close(csv);
    if (error->kind == ERROR_NONE && all->count < LEAST_REQUESTS)
        return bad_input(error, "%s has fewer than %d requests; measure for longer", path,
                         LEAST_REQUESTS);
    return error->kind == ERROR_NONE;
}

bool split_hits(const char *trace_path, struct hit_split *split, struct error *error)
{
    struct bin bins[BIN_COUNT] = { 0 };
    struct bin all = { 0 };
    struct bin below = { 0 };
    struct bin hits = { 0 };
    double fastest_ns = 0;
    double widest = 0;

    if (!read_bins(trace_path, bins, &all, error))
        return false;
    for (const struct bin *bin = bins; below.count < all.count; bin++) {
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
    split->miss_share = 1 - hits.count / all.count;
    split->hit_ms = (hits.count ? hits.sum_ns / hits.count : fastest_ns) / NS_PER_MS;
    split->miss_ms = (all.sum_ns - hits.sum_ns) / (all.count - hits.count) / NS_PER_MS;
    return true;
}
