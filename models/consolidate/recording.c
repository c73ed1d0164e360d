#include "models/consolidate/recording.h"

#include <math.h>

#include "emul/core/sequential.h"

static void recording_destroy(struct recording *recording)
{
    free(recording->name);
    free(recording->requests);
}

void tenant_destroy(struct recorded_vm *tenant)
{
    for (unsigned i = 0; i < tenant->recording_count; i++)
        recording_destroy(&tenant->recordings[i]);
    free(tenant->recordings);
    free(tenant->name);
}

static bool check_recording(const struct recording *recording, struct error *error)
{
    bool takes_time = false;

    if (recording->count < RECORDING_LEAST_REQUESTS)
        return bad_input(error,
                         "%s is too short: it has %zu completed requests, and a prediction needs "
                         "%d or more; record for longer",
                         recording->name, recording->count, RECORDING_LEAST_REQUESTS);
    if (recording->requests[recording->count - 1].arrival_ns == recording->requests[0].arrival_ns)
        return bad_input(error,
                         "%s is too short: all its requests arrive at once; record for longer",
                         recording->name);
    for (size_t i = 0; i < recording->count; i++)
        takes_time |= recording->requests[i].latency_ns > 0;
    return takes_time || bad_input(error, "%s: every latency is 0; record a trace with completions",
                                   recording->name);
}

bool tenant_add(struct recorded_vm *tenant, struct recording recording, struct error *error)
{
    if (!check_recording(&recording, error)) {
        recording_destroy(&recording);
        return false;
    }
    recording.start_ns += recording.requests[0].arrival_ns;
    for (size_t i = recording.count; i-- > 0;)
        recording.requests[i].arrival_ns -= recording.requests[0].arrival_ns;
    *APPEND(tenant->recordings, tenant->recording_count) = recording;
    return true;
}

double recording_period_ns(const struct recording *recording)
{
    double count = (double)recording->count;

    return (double)recording->requests[recording->count - 1].arrival_ns * count / (count - 1);
}

struct load_history load_history_of(const struct recording *recording)
{
    size_t count = recording->count;
    struct load_history history = { recording->requests, count, xcalloc(count, sizeof(int64_t)),
                                    xcalloc(count, sizeof(unsigned)),
                                    xcalloc(count, sizeof(unsigned)) };
    struct heap pending = { 0 };

    for (size_t i = 0, answered = 0; answered < count;) {
        if (i == count ||
            (pending.count > 0 && heap_top(&pending)->key <= history.requests[i].arrival_ns)) {
            history.out_at_answer[answered] = pending.count;
            history.answers_ns[answered++] = heap_top(&pending)->key;
            heap_pop(&pending);
        } else {
            history.out[i] = pending.count;
            heap_push(&pending, history.requests[i].arrival_ns + history.requests[i].latency_ns,
                      NULL);
            history.most_out = MAX(history.most_out, pending.count);
            i++;
        }
    }
    heap_destroy(&pending);
    return history;
}

void load_history_destroy(struct load_history *history)
{
    free(history->answers_ns);
    free(history->out);
    free(history->out_at_answer);
}

bool same_recording(const struct recording *a, const struct recording *b)
{
    for (size_t i = 0; a->count == b->count && i < a->count; i++) {
        if (a->requests[i].arrival_ns != b->requests[i].arrival_ns ||
            a->requests[i].offset != b->requests[i].offset)
            return false;
    }
    return a->count == b->count;
}

bool *sequential_requests(const struct recording *recording)
{
    bool *sequential = xcalloc(recording->count, sizeof(*sequential));
    struct sequential_detector detector = { 0 };
    struct heap completions = { 0 };

    for (size_t i = 0; i < recording->count; i++) {
        const struct recorded *request = &recording->requests[i];

        sequential[i] = sequential_add(
            &detector, request->write ? IO_WRITE : IO_READ, request->offset, request->bytes,
            count_outstanding(&completions, request->arrival_ns, request->latency_ns));
    }
    sequential_destroy(&detector);
    heap_destroy(&completions);
    return sequential;
}

struct tenant_figures tenant_figures(const struct recorded_vm *tenant)
{
    struct tenant_figures sums = { .least_gap_ns = INFINITY };

    for_each (recording, tenant->recordings, tenant->recording_count) {
        AUTO_FREE bool *sequential = sequential_requests(recording);
        uint64_t lowest = UINT64_MAX;
        uint64_t highest = 0;

        for (size_t j = 0; j < recording->count; j++) {
            const struct recorded *request = &recording->requests[j];

            sums.latency_ns += (double)request->latency_ns;
            sums.bytes += (double)request->bytes;
            sums.read_share += !request->write;
            sums.random_share += !sequential[j];
            lowest = MIN(lowest, request->offset);
            highest = MAX(highest, request->offset + request->bytes);
        }
        sums.requests += (double)recording->count;
        sums.gap_ns += recording_period_ns(recording);
        sums.least_gap_ns =
            fmin(sums.least_gap_ns, recording_period_ns(recording) / (double)recording->count);
        sums.span_bytes = fmax(sums.span_bytes, (double)(highest - lowest));
    }
    sums.outstanding = sums.latency_ns / sums.gap_ns;
    sums.gap_ns /= sums.requests;
    sums.latency_ns /= sums.requests;
    sums.bytes /= sums.requests;
    sums.read_share /= sums.requests;
    sums.random_share /= sums.requests;
    return sums;
}
