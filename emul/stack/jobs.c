#include "emul/stack/jobs.h"

/* How long a request takes that is answered without the datastore. SKIP_NS is short, so that a
 * stream soon reaches the job after a dropped one. SURPLUS_NS is long, so that a benchmark whose
 * job is over sends little until it is stopped. */
#define SKIP_NS (10 * NS_PER_US)
#define SURPLUS_NS (100 * NS_PER_MS)

static int64_t now_ns(const struct job *job)
{
    return job->jobs->stack->events.now_ns;
}

static void enter_state(struct job *job, enum job_state state)
{
    job->state = state;
    for (struct job_manager *manager = job->jobs->managers; manager; manager = manager->next)
        manager->changed(manager, job);
}

static bool is_finite(const struct job *job)
{
    return vm_has_finite_job(job->jobs->stack->vms[job->vm].config);
}

static void next_job(struct job *job)
{
    struct jobs *jobs = job->jobs;

    if (job->config->stream.repeats || job->number + 1 < job->order_count) {
        /* Only a program on a plain mount sends requests that straddle two jobs. */
        job->sent_bytes -= job->ended_bytes;
        job->ended_bytes = 0;
        job->has_failed = false;
        job->number++;
        job->state = JOB_EXPECTED;
        return;
    }
    job->is_over = true;
    jobs->unfinished -= is_finite(job);
    if (jobs->over)
        jobs->over(job->vm, jobs->context);
}

static void end_skipped(struct event *event)
{
    struct request *request = container_of(event, struct request, failure.event);

    request->failure.stack->in_flight--;
    request->ended(request);
}

static void skip(struct job *job, struct request *request, int64_t delay_ns)
{
    struct stack *stack = job->jobs->stack;

    request->arrival_ns = stack->events.now_ns;
    memset(request->spent_ns, 0, sizeof(request->spent_ns));
    request->failure.stack = stack;
    events_after(&stack->events, &request->failure.event, delay_ns, end_skipped);
}

static void resubmit_held(struct job *job)
{
    struct list held;

    list_init(&held);
    while (!list_is_empty(&job->held))
        list_append(&held, list_shift(&job->held));
    while (!list_is_empty(&held))
        job_submit(job, list_pop(&held, struct request, link));
}

static void start(struct event *event)
{
    resubmit_held(container_of(event, struct job, start));
}

static void arrive(struct job *job)
{
    struct stack *stack = job->jobs->stack;
    int64_t start_ns = stack->history.origin_ns + job->config->start_ns;

    if (now_ns(job) < start_ns) {
        if (!event_is_pending(&job->start))
            events_at(&stack->events, &job->start, start_ns, start);
        return;
    }
    job->arrival_ns = now_ns(job);
    enter_state(job, job->jobs->needs_admission && job_is_applicant(job->config) ? JOB_WAITING
                                                                                 : JOB_RUNNING);
}

void job_submit(struct job *job, struct request *request)
{
    uint64_t bytes = moves_data(request->op) ? request->bytes : 0;

    if (job->state == JOB_EXPECTED && bytes > 0)
        arrive(job);
    if (job->state == JOB_WAITING || event_is_pending(&job->start)) {
        list_append(&job->held, &request->link);
    } else if (job->jobs->bounds && bytes > 0 &&
               (job->is_over || job->sent_bytes >= job_order(job)->bytes)) {
        skip(job, request, SURPLUS_NS);
    } else if (job->state == JOB_DROPPED) {
        skip(job, request, SKIP_NS);
        job->ended_bytes = job->sent_bytes += bytes;
        if (!job->is_over && job->ended_bytes >= job_order(job)->bytes)
            next_job(job);
    } else {
        assert(list_is_empty(&job->held));
        job->sent_bytes += bytes;
        stack_enter(job->jobs->stack, &job->jobs->stack->vms[job->vm], request);
    }
}

void job_note_end(struct job *job, const struct request *request)
{
    struct stream_tally *tally = &job->tally;

    if (!moves_data(request->op) || job->is_over)
        return;
    job->ended_bytes += request->bytes;
    assert(job->ended_bytes <= job->sent_bytes);
    job->has_failed |= request->error != 0;
    if (job->state != JOB_RUNNING || job->ended_bytes < job_order(job)->bytes)
        return;
    job->finish_ns = now_ns(job);
    tally->ended++;
    tally->missed += !job_is_met(job);
    tally->latency_ns += (double)(job->finish_ns - job->arrival_ns);
    tally->deadline_ns += (double)job_order(job)->deadline_ns;
    tally->late_ns += (double)MAX(job->finish_ns - job_due_ns(job), 0);
    enter_state(job, JOB_DONE);
    next_job(job);
}

void job_admit(struct job *job)
{
    enter_state(job, JOB_RUNNING);
    resubmit_held(job);
}

void job_drop(struct job *job)
{
    job->tally.dropped++;
    enter_state(job, JOB_DROPPED);
    if (!is_stream(job->config))
        next_job(job);
    resubmit_held(job);
}

struct jobs *jobs_create(struct stack *stack)
{
    stack->jobs = xcalloc(1, sizeof(*stack->jobs));
    stack->jobs->stack = stack;
    return stack->jobs;
}

void jobs_add(struct jobs *jobs, unsigned vm, struct job_order *orders, size_t count)
{
    struct job *job = jobs->stack->vms[vm].job = xcalloc(1, sizeof(*job));

    *job = (struct job){ jobs, vm, &jobs->stack->vms[vm].config->job, orders, count };
    list_init(&job->held);
    jobs->unfinished += is_finite(job);
}

void jobs_add_manager(struct jobs *jobs, struct job_manager *manager)
{
    manager->next = jobs->managers;
    jobs->managers = manager;
}

static unsigned vm_count(const struct jobs *jobs)
{
    return jobs ? jobs->stack->scenario->vms.count : 0;
}

json_t *jobs_over(const struct jobs *jobs)
{
    json_t *names = json_object();

    for (unsigned i = 0; i < vm_count(jobs); i++) {
        const struct vm *vm = &jobs->stack->vms[i];

        if (vm->job && vm->job->is_over)
            json_object_set_new(names, vm->config->name, json_true());
    }
    return names;
}

void jobs_reset(struct jobs *jobs)
{
    for (unsigned i = 0; i < vm_count(jobs); i++) {
        if (jobs->stack->vms[i].job)
            jobs->stack->vms[i].job->tally = (struct stream_tally){ 0 };
    }
}

static json_t *seconds_if(bool known, int64_t ns)
{
    return known ? json_real((double)ns / NS_PER_S) : json_null();
}

static json_t *report_job(const struct job *job)
{
    static const char *const states[] = { "expected", "waiting", "running", "dropped", "done" };
    bool has_arrived = job->state != JOB_EXPECTED;
    bool is_done = job->state == JOB_DONE;
    bool is_decided = job->is_over || (has_arrived && now_ns(job) > job_due_ns(job));

    return json_pack(
        "{so so so ss so sI sI}", "finish_s", seconds_if(is_done, job->finish_ns - job->arrival_ns),
        "deadline_s", seconds_if(true, job_order(job)->deadline_ns), "met",
        is_decided ? json_boolean(is_done && job_is_met(job)) : json_null(), "state",
        states[job->state], "start_s",
        seconds_if(has_arrived, job->arrival_ns - job->jobs->stack->history.origin_ns), "bytes",
        (json_int_t)job_order(job)->bytes, "done_bytes", (json_int_t)job->ended_bytes);
}

/* A request still outstanding after its deadline counts as missed; otherwise a starved stream
 * would report no misses. */
static json_t *report_stream(const struct job *job)
{
    const struct stream_tally *tally = &job->tally;
    bool is_overdue = job->state == JOB_RUNNING && now_ns(job) > job_due_ns(job);
    uint64_t requests = tally->ended + is_overdue;
    uint64_t missed = tally->missed + is_overdue;
    double per_ms = 1 / (double)MAX(tally->ended, 1) / NS_PER_MS;

    return json_pack(
        "{sI sI sf sI sf sf sf}", "requests", (json_int_t)requests, "missed", (json_int_t)missed,
        "missed_pct", 100 * (double)missed / (double)MAX(requests, 1), "dropped",
        (json_int_t)tally->dropped, "latency_ms", tally->latency_ns * per_ms, "deadline_ms",
        tally->deadline_ns * per_ms, "late_ms", tally->late_ns * per_ms);
}

void jobs_report(const struct jobs *jobs, json_t *result)
{
    for (unsigned i = 0; i < vm_count(jobs); i++) {
        const struct vm *vm = &jobs->stack->vms[i];
        json_t *report = json_object_get(json_at(result, "vms"), vm->config->name);

        if (!vm->job)
            continue;
        if (is_stream(vm->job->config)) {
            json_object_set_new(report, "stream", report_stream(vm->job));
            continue;
        }
        json_object_set_new(report, "job", report_job(vm->job));
        if (jobs->bounds && !vm->job->is_over)
            result_warn(result, "the run ended before the job of %s did; %s", vm->config->name,
                        vm->config->workload.kind == WORKLOAD_NONE
                            ? "give the VM a workload"
                            : "lengthen the duration, or the workload");
    }
    for (const struct job_manager *manager = jobs ? jobs->managers : NULL; manager;
         manager = manager->next)
        manager->report(manager, result);
}

void jobs_destroy(struct jobs *jobs)
{
    for (struct job_manager *manager; jobs && (manager = jobs->managers);) {
        jobs->managers = manager->next;
        manager->destroy(manager);
    }
    for (unsigned i = 0; i < vm_count(jobs); i++) {
        if (jobs->stack->vms[i].job)
            free(jobs->stack->vms[i].job->orders);
        free(jobs->stack->vms[i].job);
    }
    free(jobs);
}
