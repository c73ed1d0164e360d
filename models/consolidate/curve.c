#include "models/consolidate/curve.h"

#include <math.h>

/* (1 + cv²) / 2 of a drive's service times, whose cv is about 0.4. */
#define RESIDUAL_SHARE 0.58

/* A drive that picks among q waiting requests is about q^0.2 times as fast: fio's sweeps of a real
 * SATA drive gain 47% from depth 4 to 32. */
#define SORTING_GAIN 0.2

/* With b of k separate servers busy, b(b - 1) / (k - b) requests wait if service is exponential,
 * and by Pollaczek and Khinchine RESIDUAL_SHARE of that otherwise. This solves for b. */
double shape_busy_servers(const struct shape *shape, double requests)
{
    if (shape->pooled || requests <= 1)
        return fmin(requests, shape->servers);

    double sum = requests + shape->servers - RESIDUAL_SHARE;
    double product = requests * shape->servers;

    return 2 * product / (sum + sqrt(fmax(0, sum * sum - 4 * (1 - RESIDUAL_SHARE) * product)));
}

double shape_speed(const struct shape *shape, double requests)
{
    if (!shape->seeks || requests <= 1)
        return 1;
    return pow(fmax(1, requests / shape_busy_servers(shape, requests) - 1), SORTING_GAIN);
}

void curve_init(struct rate_curve *curve, const struct shape *shape, double work_ns)
{
    curve->shape = *shape;
    curve->work_ns = fmax(work_ns, 1);
    curve->exposure = 1;
    curve->precedence = 1;
    curve->per_server = 1 / shape->servers;
    for (unsigned requests = 0; requests < CURVE_POINTS; requests++) {
        curve->busy[requests] = shape_busy_servers(shape, requests);
        curve->speeds[requests] = shape_speed(shape, requests);
    }
}

static inline double busy_at(const struct rate_curve *curve, double requests)
{
    double within = MIN(requests, CURVE_POINTS - 2);
    int below = (int)within;

    return curve->busy[below] + (within - below) * (curve->busy[below + 1] - curve->busy[below]);
}

static inline const struct rate_curve *curve_of(const struct curve_sharing *self,
                                                const struct work_item *job)
{
    return &self->curves[job->vm][job->station];
}

/* How long a request makes each other one wait. */
static inline double wait_caused_ns(const struct rate_curve *curve, double taken)
{
    double all = MAX(2, taken * curve->shape.servers);

    return curve->work_ns * (all / busy_at(curve, all) - 1) / (all - 1);
}

/* The requests at the datastore. `own` is set only where it is above 0. */
struct occupancy {
    double taken[STATIONS];
    unsigned all[STATIONS], own[TENANT_LIMIT][STATIONS];
};

static void mix_in_reordering(const struct curve_sharing *self, const struct occupancy *occupancy,
                              struct work_item *const *jobs, unsigned count)
{
    double each_ns[DEPTH_LIMIT];
    double all_ns[STATIONS] = { 0 };

    for (unsigned i = 0; i < count; i++) {
        each_ns[i] = wait_caused_ns(curve_of(self, jobs[i]), occupancy->taken[jobs[i]->station]);
        all_ns[jobs[i]->station] += each_ns[i] * curve_of(self, jobs[i])->precedence;
    }
    for (unsigned i = 0; i < count; i++) {
        struct work_item *job = jobs[i];
        const struct rate_curve *curve = curve_of(self, job);
        double own_ns = each_ns[i] * occupancy->own[job->vm][job->station];
        double others_ns = all_ns[job->station] / curve->precedence - own_ns;
        double wait_ns = own_ns - each_ns[i] + curve->exposure * others_ns;
        double rate = curve->work_ns / (curve->work_ns + wait_ns);

        job->rate += self->reordering[job->station] * (rate - job->rate);
    }
}

void set_rates_by_curves(const struct sharing *sharing, struct work_item *const *jobs,
                         unsigned count)
{
    const struct curve_sharing *self = container_of(sharing, struct curve_sharing, sharing);
    struct occupancy occupancy;
    bool reorders = false;

    memset(&occupancy, 0, offsetof(struct occupancy, own));
    for (unsigned i = 0; i < count; i++)
        occupancy.own[jobs[i]->vm][jobs[i]->station] = 0;
    for (unsigned i = 0; i < count; i++) {
        struct work_item *job = jobs[i];
        const struct rate_curve *curve = curve_of(self, job);
        double ahead = occupancy.taken[job->station] * curve->shape.servers;

        job->rate = busy_at(curve, ahead + 1) - busy_at(curve, ahead);
        occupancy.taken[job->station] += curve->per_server;
        occupancy.all[job->station]++;
        occupancy.own[job->vm][job->station]++;
        reorders |= self->reordering[job->station] > 0;
    }
    if (reorders)
        mix_in_reordering(self, &occupancy, jobs, count);
    for (unsigned i = 0; i < count; i++) {
        struct work_item *job = jobs[i];
        unsigned sorted = occupancy.own[job->vm][job->station];

        /* Where longer seeks have been added, sorting the longer queue recovers part of them. */
        if (sharing->added_work[job->vm] > 0)
            sorted = MIN(2 * sorted, occupancy.all[job->station]);
        job->rate *= curve_of(self, job)->speeds[sorted];
    }
}
