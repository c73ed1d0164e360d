#include "models/consolidate/pacing.h"

#include <math.h>

#include "models/stats/summary.h"

enum {
    SAMPLES = 255,
    EXTRA_CLIENT_LIMIT = 1024, /* clients beyond those that were ever out together */
};

/* The median distance from the median. */
static double scatter_of(double *values, size_t count)
{
    double median = median_of(values, count);

    for (size_t i = 0; i < count; i++)
        values[i] = fabs(values[i] - median);
    return median_of(values, count);
}

/* With n clients, request k + n follows answer k. These are the scatters of its distance from that
 * answer, and from request k. */
struct scatter {
    double pause_ns, cycle_ns;
    double least_pause_ns;
};

static struct scatter scatter_for(const struct load_history *history, unsigned clients)
{
    double pauses_ns[SAMPLES];
    double cycles_ns[SAMPLES];
    double least_ns = INFINITY;

    for (size_t i = 0; i < SAMPLES; i++) {
        size_t k = (size_t)(fmod((double)i * M_SQRT2, 1) * (double)(history->count - clients));
        int64_t next_ns = history->requests[k + clients].arrival_ns;

        pauses_ns[i] = (double)(next_ns - history->answers_ns[k]);
        cycles_ns[i] = (double)(next_ns - history->requests[k].arrival_ns);
        least_ns = fmin(least_ns, pauses_ns[i]);
    }
    return (struct scatter){ scatter_of(pauses_ns, SAMPLES), scatter_of(cycles_ns, SAMPLES),
                             least_ns };
}

/* Clients that always think for the same time, or 0. As a rule their pauses are far steadier than
 * their cycles. Where both are constant, only the lack of a pause tells clients from a clock. */
static unsigned count_steady_clients(const struct load_history *history, double latency_ns)
{
    unsigned limit = MIN(history->most_out + EXTRA_CLIENT_LIMIT, history->count / 4);

    for (unsigned clients = MAX(history->most_out, 1); clients <= limit; clients++) {
        struct scatter scatter = scatter_for(history, clients);

        if (scatter.pause_ns < 0.1 * scatter.cycle_ns ||
            (scatter.pause_ns < 0.01 * latency_ns && scatter.least_pause_ns < 0.01 * latency_ns))
            return clients;
    }
    return 0;
}

/* The share of requests that come sooner after an answer than chance would have it: within a tenth
 * of the time from that answer to the next. */
static double prompt_share(const struct load_history *history)
{
    double prompt = 0;

    for (size_t i = 0; i < history->count; i++) {
        size_t answered = i - history->out[i];

        if (answered > 0)
            prompt += 10 * (history->requests[i].arrival_ns - history->answers_ns[answered - 1]) <=
                      history->answers_ns[answered] - history->answers_ns[answered - 1];
    }
    return prompt / (double)history->count;
}

/* Open arrivals would continue while the most requests are outstanding, and so leave that peak far
 * above the usual load, unless they are evenly spaced. */
static bool has_ceiling(const struct load_history *history, double gap_ns)
{
    double count = (double)history->count;
    double at_most_ns = 0;
    double near_most = 0;

    if (history->most_out > history->count / 4)
        return false;
    for (size_t i = 0; i < history->count; i++) {
        unsigned room = history->most_out - MIN(history->out[i] + 1, history->most_out);

        near_most += room <= sqrt(history->most_out) / 2;
        if (room == 0)
            at_most_ns += (double)(history->answers_ns[i - history->out[i]] -
                                   history->requests[i].arrival_ns);
    }

    struct scatter scatter = scatter_for(history, MAX(history->most_out, 1));

    if (scatter.cycle_ns < 0.5 * scatter.pause_ns && scatter.cycle_ns < 0.2 * gap_ns)
        return false;
    return at_most_ns / gap_ns > fmax(12, 0.005 * count) ||
           (history->most_out >= 16 && near_most > fmax(0.05 * count, 10 * history->most_out));
}

/* With `clients`, each request follows the answer that freed its client; without, the last answer
 * before it. The first requests borrow the pauses of later ones. */
static void pace_by_answers(const struct load_history *history, unsigned clients,
                            struct pace *paces)
{
    for (size_t i = history->count; i-- > 0;) {
        unsigned allowed_out = clients > 0 ? clients - 1 : history->out[i];

        paces[i].allowed_out = allowed_out;
        if (i > allowed_out)
            paces[i].pause_ns = (double)MAX(0, history->requests[i].arrival_ns -
                                                   history->answers_ns[i - allowed_out - 1]);
        else if (clients > 0)
            paces[i].pause_ns = paces[i + clients].pause_ns;
    }
}

/* Bursts are timed by the clock if their period varies much less than the pauses between them, and
 * they do not all have the same number of requests. */
static struct bursts find_bursts(const struct load_history *history, double latency_ns)
{
    double periods_ns[SAMPLES], lengths_ns[SAMPLES], rests_ns[SAMPLES];
    size_t count = 0;
    size_t last_start = 0;
    size_t last_size = 0;
    bool sizes_vary = false;
    int64_t start_ns = 0;

    for (size_t i = 1; i < history->count && count < SAMPLES; i++) {
        const struct recorded *request = &history->requests[i];
        double rest_ns = (double)(request->arrival_ns - history->answers_ns[i - 1]);

        if (history->out[i] > 0 || rest_ns < 2 * latency_ns)
            continue;
        if (last_start > 0) {
            int64_t began_ns = history->requests[last_start].arrival_ns;

            periods_ns[count] = (double)(request->arrival_ns - began_ns);
            lengths_ns[count] = (double)(request[-1].arrival_ns - began_ns);
            sizes_vary |= count > 0 && i - last_start != last_size;
            rests_ns[count++] = rest_ns;
        }
        start_ns = last_start > 0 ? start_ns : request->arrival_ns;
        last_size = i - last_start;
        last_start = i;
    }
    if (count < 3 || last_size < 4 * history->most_out)
        return (struct bursts){ 0 };

    struct bursts bursts = { start_ns, (int64_t)median_of(lengths_ns, count) + 1,
                             (int64_t)median_of(periods_ns, count) };
    double rest_scatter_ns = scatter_of(rests_ns, count);
    bool by_clock = scatter_of(periods_ns, count) <= 0.3 * rest_scatter_ns &&
                    (sizes_vary || rest_scatter_ns == 0);

    return by_clock ? bursts : (struct bursts){ 0 };
}

static void drop_rests(struct pacing *pacing, size_t count)
{
    double off_ns = (double)(pacing->bursts.period_ns - pacing->bursts.on_ns);

    for (size_t i = 0; off_ns > 0 && i < count; i++) {
        double *pause_ns = &pacing->paces[i].pause_ns;

        if (*pause_ns > off_ns / 4 && *pause_ns <= (double)pacing->bursts.period_ns)
            *pause_ns = 0;
    }
}

struct pacing pacing_infer(const struct recording *recording, enum loop loop)
{
    struct pacing pacing = { xcalloc(recording->count, sizeof(*pacing.paces)) };
    double gap_ns = recording_period_ns(recording) / (double)recording->count;
    double latency_ns = 0;
    struct load_history history = load_history_of(recording);

    for (size_t i = 0; i < history.count; i++) {
        const struct recorded *request = &history.requests[i];

        latency_ns += (double)request->latency_ns / (double)history.count;
        pacing.paces[i] =
            (struct pace){ i > 0 ? (double)(request->arrival_ns - request[-1].arrival_ns) : gap_ns,
                           WAITS_FOR_NONE };
    }

    bool prompt = prompt_share(&history) > 0.5;
    unsigned clients = loop == LOOP_OPEN ? 0 : count_steady_clients(&history, latency_ns);

    if (loop != LOOP_OPEN && clients == 0 && !prompt && has_ceiling(&history, gap_ns))
        clients = MAX(history.most_out, 1);
    pacing.closed = loop == LOOP_AUTO ? clients > 0 || prompt : loop == LOOP_CLOSED;
    if (pacing.closed) {
        pace_by_answers(&history, clients, pacing.paces);
        pacing.clients = MAX(clients, history.most_out);
        pacing.bursts = find_bursts(&history, latency_ns);
        drop_rests(&pacing, history.count);
    }
    load_history_destroy(&history);
    return pacing;
}
