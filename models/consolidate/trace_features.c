#include "models/consolidate/trace_features.h"

#include <math.h>

static void classify_requests(struct trace_features *features)
{
    const struct recording *recording = features->recording;
    AUTO_FREE bool *sequential = sequential_requests(recording);
    struct histogram latencies = { 0 };

    for (size_t i = 0; i < recording->count; i++) {
        const struct recorded *request = &recording->requests[i];
        unsigned size_class = MIN(63 - __builtin_clzll(request->bytes), 31);

        features->requests[i] =
            (struct request_features){ 4 * size_class + 2 * sequential[i] + request->write,
                                       sequential[i] };
        features->bytes += (double)request->bytes / (double)recording->count;
        features->write_share += request->write / (double)recording->count;
        features->sequential_share += sequential[i] / (double)recording->count;
        histogram_add(&latencies, request->latency_ns);
    }
    features->latency_ns = fmax(1, histogram_mean_ns(&latencies));
    features->least_latency_ns = histogram_quantile_ns(&latencies, 0.002);
    histogram_clear(&latencies);
}

/* Gives for how long any request was outstanding. */
static double follow_load(struct trace_features *features, const struct load_history *history,
                          unsigned depth)
{
    int64_t busy_until_ns = 0;
    double busy_ns = 0;

    features->most_out = history->most_out;
    for (size_t i = 0; i < history->count; i++) {
        int64_t arrival_ns = history->requests[i].arrival_ns;
        int64_t end_ns = arrival_ns + history->requests[i].latency_ns;
        bool any_answered = history->out[i] < i;

        features->answers_at[MIN(history->out_at_answer[i], depth)]++;
        features->first += !any_answered && i < history->count / 2;
        features->requests[i].found_idle = any_answered && history->out[i] == 0;
        features->found_idle += features->requests[i].found_idle;
        features->load += (history->out[i] + 1) / (double)history->count;
        busy_ns += (double)MAX(0, end_ns - MAX(arrival_ns, busy_until_ns));
        busy_until_ns = MAX(busy_until_ns, end_ns);
    }
    return busy_ns;
}

struct trace_features *trace_features_of(const struct recording *recording, unsigned depth)
{
    struct trace_features *features =
        xcalloc(1, sizeof(*features) + recording->count * sizeof(*features->requests));
    struct load_history history = load_history_of(recording);
    const int64_t *answers_ns = history.answers_ns;

    features->recording = recording;
    classify_requests(features);

    double gap_ns = follow_load(features, &history, depth) / (double)recording->count;

    features->close_ns = CLAMP(features->least_latency_ns / 2, gap_ns / 4, gap_ns / 2);
    for (size_t i = 0, close = 0; i < recording->count; i++) {
        while (close < i && (double)(answers_ns[i] - answers_ns[close]) >= features->close_ns)
            close++;
        features->close_pairs += (double)(i - close);
    }
    load_history_destroy(&history);
    return features;
}
