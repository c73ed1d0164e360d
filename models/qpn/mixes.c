#include "models/qpn/mixes.h"

void mix_add(struct mix *mix, enum side side, const struct demand *demand, double threads)
{
    struct mix_side *into = &mix->sides[side];

    if (threads <= 0)
        return;
    into->threads += threads;
    into->size_bytes += (demand->size_bytes - into->size_bytes) * threads / into->threads;
    into->random_share += (demand->random_share - into->random_share) * threads / into->threads;
}

struct demand mix_alone(const struct mix *mix, enum side side, double threads)
{
    return (struct demand){ .clients = MAX(threads, 1),
                            .size_bytes = mix->sides[side].size_bytes,
                            .read_share = side == READS,
                            .random_share = mix->sides[side].random_share,
                            .span_bytes = mix->span_bytes };
}

bool mix_of_run(const struct measurement *rows, size_t count, struct mix *mix, unsigned *guessed)
{
    double per_ms[SIDES] = { 0 };

    *mix = (struct mix){ 0 };
    for_each (row, rows, count) {
        const struct demand *demand = &row->demand;
        bool is_split = row->read_latency_ms > 0 && row->write_latency_ms > 0;
        double latencies_ms[SIDES] = { is_split ? row->read_latency_ms : row->latency_ms,
                                       is_split ? row->write_latency_ms : row->latency_ms };
        double mean_ms = mean_of_sides(demand, latencies_ms);
        bool pauses = demand->think_ms > 0 || demand->rate > 0;
        double all_per_ms = pauses ? row->iops / 1000 : demand->clients / mean_ms;

        *guessed += !is_split && demand->read_share > 0 && demand->read_share < 1;
        mix->span_bytes += demand->span_bytes;
        for (enum side side = 0; side < SIDES; side++) {
            per_ms[side] += all_per_ms * side_share(demand, side);
            mix_add(mix, side, demand, all_per_ms * side_share(demand, side) * latencies_ms[side]);
        }
    }
    if (per_ms[READS] == 0 || per_ms[WRITES] == 0)
        return false;
    for (enum side side = 0; side < SIDES; side++)
        mix->sides[side].latency_ms = mix->sides[side].threads / per_ms[side];
    return true;
}
