#include "bench/run/parallel.h"

#include <pthread.h>
#include <sched.h>

/* The lock guards all that changes. */
struct parallel_work {
    pthread_mutex_t lock;
    parallel_job *job;
    void *context;
    struct progress *progress;
    size_t count, started, ended;
    size_t first_failed; /* `count` while none has */
    struct error *error;
};

static void *work_through(void *argument)
{
    struct parallel_work *work = argument;

    pthread_mutex_lock(&work->lock);
    while (work->started < work->count && work->first_failed == work->count) {
        size_t index = work->started++;
        struct error error = { 0 };

        pthread_mutex_unlock(&work->lock);

        bool done = work->job(work->context, index, &error);

        pthread_mutex_lock(&work->lock);
        if (!done && index < work->first_failed) {
            work->first_failed = index;
            *work->error = error;
        }
        progress_show(work->progress, (double)++work->ended / (double)work->count);
    }
    pthread_mutex_unlock(&work->lock);
    return NULL;
}

bool parallel_for(size_t count, parallel_job *job, void *context, struct progress *progress,
                  struct error *error)
{
    struct parallel_work work = { .lock = PTHREAD_MUTEX_INITIALIZER,
                                  .job = job,
                                  .context = context,
                                  .progress = progress,
                                  .count = count,
                                  .first_failed = count,
                                  .error = error };
    cpu_set_t allowed;
    size_t cores = sched_getaffinity(0, sizeof(allowed), &allowed) == 0 ? CPU_COUNT(&allowed) : 1;
    AUTO_FREE pthread_t *threads = xcalloc(cores, sizeof(*threads));
    size_t extra = 0;

    while (extra + 1 < MIN(cores, count) &&
           pthread_create(&threads[extra], NULL, work_through, &work) == 0)
        extra++;
    work_through(&work);
    while (extra > 0)
        pthread_join(threads[--extra], NULL);
    return work.first_failed == count;
}
