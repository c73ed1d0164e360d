#include "models/markovian/markovian.h"

unsigned markovian_states(const struct markovian *process)
{
    return (process->long_share > 0 ? 2 : 1) * process->phases * process->scale_count;
}

double markovian_moment(const struct markovian *process, unsigned order)
{
    double moment = (1 - process->long_share) * pow(process->means[0], order) +
                    process->long_share * pow(process->means[1], order);

    for (unsigned i = 1; i < order; i++)
        moment *= 1 + (double)i / process->phases;
    return moment;
}

double markovian_autocorrelation(const struct markovian *process, unsigned lag)
{
    double variance = markovian_moment(process, 2) - pow(markovian_moment(process, 1), 2);
    double between = process->long_share * (1 - process->long_share) *
                     pow(process->means[1] - process->means[0], 2);
    double kept = 0;

    for (unsigned i = 0; i < process->scale_count; i++)
        kept += process->scales[i].share * pow(process->scales[i].decay, lag);
    return between / variance * kept;
}

/* A scale that holds on for long is picked less often than its share of the draws. */
static double scale_weight(const struct time_scale *scale, bool stationary)
{
    return scale->share * (stationary ? 1 : 1 - scale->decay);
}

static void pick_afresh(struct markovian_walk *walk, bool stationary)
{
    const struct markovian *process = walk->process;
    const struct time_scale *scale = process->scales;
    double total = 0;

    for (unsigned i = 0; i < process->scale_count; i++)
        total += scale_weight(&process->scales[i], stationary);

    double point = total * rng_unit(&walk->rng);

    for (; scale < process->scales + process->scale_count - 1; scale++) {
        if ((point -= scale_weight(scale, stationary)) < 0)
            break;
    }
    walk->decay = scale->decay;
    walk->mean = process->means[rng_chance(&walk->rng, process->long_share)];
}

struct markovian_walk markovian_start(const struct markovian *process, uint64_t seed)
{
    struct markovian_walk walk = { process, rng_from(seed) };

    pick_afresh(&walk, true);
    return walk;
}

/* Of mean 1. Long ones are drawn by the method of Marsaglia and Tsang (2000), in constant time. */
static double draw_erlang(struct rng *rng, unsigned phases)
{
    if (phases <= 8) {
        double product = 1;

        for (unsigned i = 0; i < phases; i++)
            product *= 1 - rng_unit(rng);
        return -log(product) / phases;
    }
    for (double centre = phases - 1.0 / 3;;) {
        double radius = sqrt(rng_exponential(rng, 2));
        double normal = radius * cos(2 * M_PI * rng_unit(rng));
        double root = 1 + normal / sqrt(9 * centre);
        double cube = root * root * root;

        if (cube > 0 &&
            log(1 - rng_unit(rng)) < normal * normal / 2 + centre * (1 - cube + log(cube)))
            return centre * cube / phases;
    }
}

double markovian_draw(struct markovian_walk *walk)
{
    double value = walk->mean * draw_erlang(&walk->rng, walk->process->phases);

    if (!rng_chance(&walk->rng, walk->decay))
        pick_afresh(walk, false);
    return value;
}
