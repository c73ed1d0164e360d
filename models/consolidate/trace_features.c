#include "models/consolidate/trace_features.h"

#include <math.h>

#include "emul/core/heap.h"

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

/* Notes the answers' times in their order, and gives how long any request was out. */
static double follow_load(struct trace_features *features, unsigned depth, int64_t *answers_ns)
{
    const struct recording *recording = features->recording;
    struct heap ends = { 0 };
    size_t answered = 0;
    int64_t busy_until_ns = 0;
    double busy_ns = 0;

    for (size_t i = 0; i <= recording->count; i++) {
        int64_t now_ns = i < recording->count ? recording->requests[i].arrival_ns : NEVER_NS;

        for (; ends.count > 0 && heap_top(&ends)->key <= now_ns; heap_pop(&ends)) {
            features->answers_at[MIN(ends.count, depth)]++;
            answers_ns[answered++] = heap_top(&ends)->key;
        }
        if (i == recording->count)
            break;

        int64_t end_ns = now_ns + recording->requests[i].latency_ns;

        features->first += answered == 0 && i < recording->count / 2;
        features->requests[i].found_idle = answered > 0 && ends.count == 0;
        features->found_idle += features->requests[i].found_idle;
        heap_push(&ends, end_ns, NULL);
        features->most_out = MAX(features->most_out, ends.count);
        features->load += (double)ends.count / (double)recording->count;
        busy_ns += (double)MAX(0, end_ns - MAX(now_ns, busy_until_ns));
        busy_until_ns = MAX(busy_until_ns, end_ns);
    }
    heap_destroy(&ends);
    return busy_ns;
}

void trace_features_init(struct trace_features *features, const struct recording *recording,
                         unsigned depth)
{
    AUTO_FREE int64_t *answers_ns = xcalloc(recording->count, sizeof(*answers_ns));

    *features = (struct trace_features){ .recording = recording,
                                         .requests = xcalloc(recording->count,
                                                             sizeof(struct request_features)) };
    classify_requests(features);

    double gap_ns = follow_load(features, depth, answers_ns) / (double)recording->count;

    features->close_ns = CLAMP(features->least_latency_ns / 2, gap_ns / 4, gap_ns / 2);
    for (size_t i = 0, close = 0; i < recording->count; i++) {
        while (close < i && (double)(answers_ns[i] - answers_ns[close]) >= features->close_ns)
            close++;
        features->close_pairs += (double)(i - close);
    }
}

void trace_features_destroy(struct trace_features *features)
{
    free(features->requests);
}
