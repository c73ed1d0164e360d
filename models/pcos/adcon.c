#include "models/pcos/adcon.h"

#include <math.h>

#include "models/pridyn/priorities.h"

struct job_progress {
    double remaining_bytes, bytes_per_s;
    bool has_left;
};

/* Sets the bandwidth of each that is still there, and gives the one whose job ends first, or
 * `count` if none does. */
static unsigned first_to_end(const struct admission_case *request, unsigned count,
                             struct job_progress *progress, struct situation *situation)
{
    unsigned first = count;
    double first_s = INFINITY;
    unsigned writers[PRIORITY_COUNT] = { 0 };

    memset(situation->running, 0, sizeof(situation->running));
    for (unsigned i = 0; i < count; i++) {
        const struct application *application = &request->applications[i];

        situation->running[application->priority] += !progress[i].has_left;
        writers[application->priority] += !progress[i].has_left && is_writer(&application->kind);
    }
    for (unsigned i = 0; i < count; i++) {
        if (isinf(progress[i].remaining_bytes))
            continue;
        situation->kind = request->applications[i].kind;
        situation->priority = request->applications[i].priority;
        situation->writers = writers[situation->priority];
        progress[i].bytes_per_s = fmax(database_bytes_per_s(request->database, situation), 0);
        if (progress[i].remaining_bytes < first_s * progress[i].bytes_per_s) {
            first_s = progress[i].remaining_bytes / progress[i].bytes_per_s;
            first = i;
        }
    }
    return first;
}

void predict_finish_times(const struct admission_case *request, unsigned count, double *latencies_s)
{
    AUTO_FREE struct job_progress *progress = xcalloc(count + 1, sizeof(*progress));
    struct situation situation = { .datastore = request->datastore };
    double now_s = 0;

    for (unsigned i = 0; i < count; i++) {
        progress[i].remaining_bytes = request->applications[i].remaining_bytes;
        latencies_s[i] = INFINITY;
    }
    for (unsigned first; (first = first_to_end(request, count, progress, &situation)) < count;) {
        const struct application *ending = &request->applications[first];
        double phase_s = progress[first].remaining_bytes / progress[first].bytes_per_s;

        for (unsigned i = 0; i < count; i++)
            progress[i].remaining_bytes =
                fmax(progress[i].remaining_bytes - phase_s * progress[i].bytes_per_s, 0);
        now_s += phase_s;
        /* Bandwidth comes in slices, and the job may be last in the round. */
        latencies_s[first] = now_s + (situation.running[ending->priority] - 1) * request->slice_s;
        progress[first] = (struct job_progress){ INFINITY, 0, !ending->is_stream };
    }
}

static bool misses(const struct application *application, double latency_s)
{
    return latency_s * DEADLINE_MARGIN > application->left_s;
}

/* A job that is late anyway does not bar a newcomer that leaves it no later. */
static bool harms(const struct admission_case *request, const double *latencies_s,
                  const double *undisturbed_s)
{
    for (unsigned i = 0; i + 1 < request->count; i++) {
        if (misses(&request->applications[i], latencies_s[i]) && latencies_s[i] > undisturbed_s[i])
            return true;
    }
    return false;
}

/* Figure 5.10: of those that run and can be lowered, the one with the most time to spare. */
static struct application *find_victim(const struct admission_case *request,
                                       const double *latencies_s)
{
    struct application *victim = NULL;
    double most_s = 0;

    for (unsigned i = 0; i + 1 < request->count; i++) {
        struct application *other = &request->applications[i];
        double spare_s = isinf(other->left_s) ? INFINITY : other->left_s - latencies_s[i];

        if (other->priority < PRIORITY_IDLE && (!victim || spare_s > most_s)) {
            victim = other;
            most_s = spare_s;
        }
    }
    return victim;
}

static struct judgement search(const struct admission_case *request)
{
    unsigned last = request->count - 1;
    struct application *newcomer = &request->applications[last];
    AUTO_FREE double *latencies_s = xcalloc(request->count, sizeof(*latencies_s));
    AUTO_FREE double *undisturbed_s = xcalloc(request->count, sizeof(*undisturbed_s));
    struct judgement judgement = { 0 };
    unsigned tried = 0; /* a bit for each of the newcomer's classes */

    predict_finish_times(request, last, undisturbed_s);
    while (!(tried & 1U << newcomer->priority)) {
        tried |= 1U << newcomer->priority;
        predict_finish_times(request, request->count, latencies_s);

        bool is_late = misses(newcomer, latencies_s[last]);
        struct application *victim = find_victim(request, latencies_s);

        judgement = (struct judgement){ VERDICT_MISSES, judgement.rounds + 1, latencies_s[last] };
        if (harms(request, latencies_s, undisturbed_s)) { /* cases 1 and 2 */
            judgement.verdict = VERDICT_HARMS;
            newcomer->priority += !is_late && newcomer->priority < PRIORITY_IDLE;
        } else if (!is_late) { /* case 3 */
            judgement.verdict = VERDICT_ACCEPTED;
        } else if (victim) { /* case 4 */
            victim->priority++;
            tried = 0;
        } else {
            newcomer->priority -= newcomer->priority > PRIORITY_REAL_TIME;
        }
    }
    return judgement;
}

struct judgement adcon_judge(const struct admission_case *request)
{
    const struct application *newcomer = &request->applications[request->count - 1];
    struct situation alone = { request->datastore, newcomer->kind, 0, { 1 } };
    AUTO_FREE enum priority *former = xcalloc(request->count, sizeof(*former));
    bool has_deadlines = false;

    for (unsigned i = 0; i < request->count; i++) {
        former[i] = request->applications[i].priority;
        has_deadlines |= i + 1 < request->count && isfinite(request->applications[i].left_s);
    }
    if (!has_deadlines && !database_knows(request->database, request->datastore, &newcomer->kind))
        return (struct judgement){ VERDICT_TRIAL, 0, NAN };
    if (isnan(database_bytes_per_s(request->database, &alone)))
        return (struct judgement){ VERDICT_UNKNOWN, 0, NAN };

    struct judgement judgement = search(request);

    for (unsigned i = 0; !verdict_admits(judgement.verdict) && i < request->count; i++)
        request->applications[i].priority = former[i];
    return judgement;
}
