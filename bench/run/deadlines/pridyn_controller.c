#include "bench/run/deadlines/pridyn_controller.h"

#include <math.h>

#include "bench/run/deadlines/bandwidth_meter.h"
#include "emul/core/vector.h"
#include "models/pridyn/priorities.h"

enum { DECISION_LIMIT = 1000 }; /* older ones are dropped */

struct managed_vm {
    struct bandwidth_meter meter;
    enum priority base, applied;
    bool given_up;
    bool cannot_make_it; /* for the result */
};

struct pridyn_controller {
    struct job_manager manager;
    struct stack *stack;
    struct managed_vm *vms;
    bool *is_stale; /* for each datastore: its next plan starts afresh */
    struct event timer;
    int64_t timer_ns;
    json_t *decisions;
    uint64_t decision_count;
    void (*changed)(void *context);
    void *context;
};

/* One review of one datastore's priorities. */
struct pridyn_review {
    struct pridyn_controller *pridyn;
    const struct datastore *datastore;
    struct contest contest;
    unsigned *vms; /* of each contender */
};

static bool runs_job(const struct vm *vm)
{
    return vm->job && vm->job->state == JOB_RUNNING;
}

static struct contender contender_of(const struct managed_vm *managed, const struct vm *vm,
                                     int64_t now_ns)
{
    struct contender contender = { INFINITY,
                                   INFINITY,
                                   .weight = vm->config->weight,
                                   .duty = 1,
                                   .priority = managed->applied,
                                   .base = managed->base };

    meter_read(&managed->meter, &contender);
    if (runs_job(vm)) {
        contender.remaining_bytes =
            fmax((double)job_order(vm->job)->bytes - (double)vm->job->ended_bytes, 0);
        contender.left_s = (double)(job_due_ns(vm->job) - now_ns) / NS_PER_S;
        contender.is_stream = is_stream(vm->job->config);
        contender.given_up = managed->given_up;
    }
    return contender;
}

/* A priority that is not as we left it was set by the user. */
static void adopt_user_priorities(struct pridyn_review *review)
{
    struct pridyn_controller *pridyn = review->pridyn;
    const struct stack *stack = pridyn->stack;

    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        struct managed_vm *managed = &pridyn->vms[i];

        if (stack->vms[i].datastore == review->datastore &&
            stack->vms[i].config->priority != managed->applied) {
            managed->base = managed->applied = stack->vms[i].config->priority;
            pridyn->is_stale[review->datastore - stack->datastores] = true;
        }
    }
}

static void gather_contenders(struct pridyn_review *review, bool afresh)
{
    const struct stack *stack = review->pridyn->stack;
    int64_t now_ns = stack->events.now_ns;

    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        const struct vm *vm = &stack->vms[i];
        struct managed_vm *managed = &review->pridyn->vms[i];

        if (vm->datastore != review->datastore)
            continue;

        /* Under `run` a job that is over sends no more; a program on a plain mount may. */
        bool is_free = !vm->job || (vm->job->is_over && !stack->jobs->bounds);

        meter_sample(&managed->meter, vm, now_ns, is_free || runs_job(vm));

        bool is_at_work = vm->outstanding.level > 0 || (is_free && vm_is_active(vm, now_ns));
        struct contender contender = contender_of(managed, vm, now_ns);

        if (afresh) {
            contender.priority = contender.base;
            contender.given_up = false;
        }
        if (!runs_job(vm) && !is_at_work)
            contender.duty = 0;
        review->vms[review->contest.count] = i;
        review->contest.items[review->contest.count++] = contender;
    }
}

/* A job that has not had the device yet might wait a whole round for it. Until then it is taken to
 * be as fast as the fastest. */
static void assume_bandwidths(struct contest *contest)
{
    double fastest = 0;

    for_each (contender, contest->items, contest->count)
        fastest = fmax(fastest,
                       contender->observed_s >= contest->slice_s / 2 ? contender->bytes_per_s : 0);
    for_each (contender, contest->items, contest->count) {
        if (contender->bytes_per_s == 0)
            contender->bytes_per_s = fastest;
    }
}

static void apply(struct pridyn_controller *pridyn, unsigned vm, enum priority priority)
{
    struct vm *own = &pridyn->stack->vms[vm];

    pridyn->vms[vm].applied = own->config->priority = priority;
    vm_retune(pridyn->stack, own);
}

static const char *name_of(const struct pridyn_review *review, unsigned contender)
{
    return review->pridyn->stack->vms[review->vms[contender]].config->name;
}

static json_t *reason_for(const struct pridyn_review *review, const struct priority_step *step)
{
    const char *name = name_of(review, step->at_risk);
    AUTO_FREE char *risk =
        isfinite(step->needs_s) && step->needs_s < 1e6
            ? xasprintf("%s needs %.3f s and has %.3f s", name, step->needs_s, step->left_s)
            : xasprintf("%s starves and has %.3f s", name, step->left_s);

    switch (step->kind) {
    case STEP_LOWER:
        return json_sprintf("%s, and %s can best wait", risk, name_of(review, step->changed));
    case STEP_RAISE:
        return json_sprintf("%s, and no other has time to spare", risk);
    case STEP_GIVE_UP:
        return step->left_s > 0 ? json_sprintf("%s even at the top, so it cannot make it", risk)
                                : json_sprintf("%s is past its deadline", name);
    default:
        return json_sprintf("%s is past its deadline, and must not starve", name);
    }
}

/* A step of kind 0 restores a priority. */
static void record_decision(const struct pridyn_review *review, const struct priority_step *step)
{
    static const char *const actions[] = { "restore", "lower", "raise", "give up", "guard" };
    struct pridyn_controller *pridyn = review->pridyn;
    const struct stack *stack = pridyn->stack;
    bool is_case = step->kind >= STEP_LOWER && step->kind <= STEP_GIVE_UP;

    json_array_append_new(
        pridyn->decisions,
        json_pack(
            "{sf ss ss so ss ss so}", "time_s",
            (double)(stack->events.now_ns - stack->history.origin_ns) / NS_PER_S, "datastore",
            review->datastore->config->name, "action", actions[step->kind], "case",
            is_case ? json_integer(step->kind) : json_null(), "vm", name_of(review, step->changed),
            "priority", priority_names[step->priority], "reason",
            step->kind ? reason_for(review, step) : json_string("no job needs it changed now")));
    if (++pridyn->decision_count > DECISION_LIMIT)
        json_array_remove(pridyn->decisions, 0);
}

static bool is_changed(const struct pridyn_review *review, unsigned index)
{
    const struct contender *contender = &review->contest.items[index];
    const struct managed_vm *managed = &review->pridyn->vms[review->vms[index]];

    return contender->priority != managed->applied || contender->given_up > managed->given_up;
}

static bool leads(const struct contest *contest, const struct contender *contender)
{
    for_each (other, contest->items, contest->count) {
        if (other != contender && other->duty > 0 && other->priority <= contender->priority)
            return false;
    }
    return true;
}

/* Only what differs from the last plan is a decision. Tells whether anything does. */
static bool apply_plan(struct pridyn_review *review, const struct priority_plan *plan)
{
    AUTO_FREE bool *is_explained = xcalloc(review->contest.count + 1, sizeof(*is_explained));
    bool any = false;

    for_each (step, plan->steps, plan->step_count) {
        if (is_changed(review, step->changed))
            record_decision(review, step);
        is_explained[step->changed] = true;
    }
    for (unsigned i = 0; i < review->contest.count; i++) {
        const struct contender *contender = &review->contest.items[i];
        struct managed_vm *managed = &review->pridyn->vms[review->vms[i]];

        if (contender->priority != managed->applied) {
            if (!is_explained[i])
                record_decision(review, &(struct priority_step){ .changed = i,
                                                                 .priority = contender->priority });
            apply(review->pridyn, review->vms[i], contender->priority);
            any = true;
        }
        managed->given_up = contender->given_up;
        managed->meter.in_doubt = contender->in_doubt;
        managed->meter.leads = leads(&review->contest, contender);
        if (isfinite(contender->left_s))
            managed->cannot_make_it = contender->given_up && !contender->is_stream;
    }
    return any;
}

static void review_all(struct event *timer);

static void review_within(struct pridyn_controller *pridyn, int64_t delay_ns)
{
    struct events *events = &pridyn->stack->events;

    if (event_is_pending(&pridyn->timer) && pridyn->timer_ns <= events->now_ns + delay_ns)
        return;
    pridyn->timer_ns = events->now_ns + delay_ns;
    events_at(events, &pridyn->timer, pridyn->timer_ns, review_all);
}

static bool review_datastore(struct pridyn_review *review, bool *is_stale)
{
    double interval_ns = (double)cfq_settings_of(&review->datastore->config->vmm).interval_ns;

    adopt_user_priorities(review);
    gather_contenders(review, *is_stale);
    assume_bandwidths(&review->contest);
    *is_stale = false;

    struct priority_plan plan = plan_priorities(&review->contest);
    bool changed = apply_plan(review, &plan);

    for_each (contender, review->contest.items, review->contest.count) {
        if (isfinite(contender->left_s))
            review_within(review->pridyn,
                          (int64_t)ceil(fmin(plan.review_s * NS_PER_S, interval_ns)));
    }
    free(plan.steps);
    return changed;
}

static void review_all(struct event *timer)
{
    struct pridyn_controller *pridyn = container_of(timer, struct pridyn_controller, timer);
    const struct scenario *scenario = pridyn->stack->scenario;
    AUTO_FREE struct contender *contenders = xcalloc(scenario->vms.count, sizeof(*contenders));
    AUTO_FREE unsigned *vms = xcalloc(scenario->vms.count, sizeof(*vms));
    bool changed = false;

    for (unsigned i = 0; i < scenario->datastores.count; i++) {
        const struct datastore *datastore = &pridyn->stack->datastores[i];
        const struct vmm_config *vmm = &datastore->config->vmm;
        struct pridyn_review review = { pridyn,
                                        datastore,
                                        { contenders, 0,
                                          (double)cfq_settings_of(vmm).slice_ns / NS_PER_S },
                                        vms };

        if (vmm->scheduler == &pridyn_scheduler)
            changed |= review_datastore(&review, &pridyn->is_stale[i]);
    }
    if (changed && pridyn->changed)
        pridyn->changed(pridyn->context);
}

/* A stream's next job is about to start, and priorities should not flicker in between. */
static void job_changed(struct job_manager *manager, struct job *job)
{
    struct pridyn_controller *pridyn = container_of(manager, struct pridyn_controller, manager);
    struct stack *stack = pridyn->stack;
    const struct vm *vm = &stack->vms[job->vm];
    bool pauses = job->state == JOB_DONE && is_stream(job->config);

    if (job->state != JOB_RUNNING && job->state != JOB_DONE)
        return;
    meter_sample(&pridyn->vms[job->vm].meter, vm, stack->events.now_ns, job->state == JOB_DONE);
    pridyn->vms[job->vm].given_up = pridyn->vms[job->vm].meter.in_doubt = false;
    /* A job that was only measured beside others is measured again once one of them has ended. */
    for (unsigned i = 0; job->state == JOB_DONE && !pauses && i < stack->scenario->vms.count; i++)
        pridyn->vms[i].meter.trial_s *= pridyn->vms[i].meter.has_led;
    pridyn->vms[job->vm].cannot_make_it &= !job_is_met(job);
    pridyn->is_stale[vm->datastore - stack->datastores] = true;
    review_within(pridyn, pauses ? cfq_settings_of(&vm->datastore->config->vmm).slice_idle_ns : 0);
}

void pridyn_set_base(struct pridyn_controller *pridyn, unsigned vm, enum priority priority)
{
    struct stack *stack = pridyn->stack;

    pridyn->vms[vm].base = priority;
    apply(pridyn, vm, priority);
    pridyn->is_stale[stack->vms[vm].datastore - stack->datastores] = true;
    review_within(pridyn, 0);
}

void pridyn_listen(struct pridyn_controller *pridyn, void (*changed)(void *context), void *context)
{
    pridyn->changed = changed;
    pridyn->context = context;
}

static void report(const struct job_manager *manager, json_t *result)
{
    const struct pridyn_controller *pridyn =
        container_of(manager, struct pridyn_controller, manager);
    const struct scenario *scenario = pridyn->stack->scenario;
    AUTO_JSON json_t *names = json_array();
    bool is_used = false;

    for_each (datastore, pridyn->stack->datastores, scenario->datastores.count)
        is_used |= datastore->config->vmm.scheduler == &pridyn_scheduler;
    for (unsigned i = 0; i < scenario->vms.count; i++) {
        if (pridyn->vms[i].cannot_make_it)
            json_array_append_new(names, json_string(scenario->vms.items[i].name));
    }
    if (is_used)
        json_object_set_new(result, "pridyn",
                            json_pack("{sO sI so}", "cannot_make_it", names, "decision_count",
                                      (json_int_t)pridyn->decision_count, "decisions",
                                      json_copy(pridyn->decisions)));
}

static void destroy(struct job_manager *manager)
{
    struct pridyn_controller *pridyn = container_of(manager, struct pridyn_controller, manager);

    json_decref(pridyn->decisions);
    free(pridyn->is_stale);
    free(pridyn->vms);
    free(pridyn);
}

struct pridyn_controller *pridyn_attach(struct jobs *jobs)
{
    const struct scenario *scenario = jobs->stack->scenario;
    struct pridyn_controller *pridyn = xcalloc(1, sizeof(*pridyn));

    pridyn->manager = (struct job_manager){ job_changed, report, destroy };
    pridyn->stack = jobs->stack;
    pridyn->vms = xcalloc(scenario->vms.count, sizeof(*pridyn->vms));
    pridyn->is_stale = xcalloc(scenario->datastores.count, sizeof(*pridyn->is_stale));
    pridyn->decisions = json_array();
    for (unsigned i = 0; i < scenario->vms.count; i++)
        pridyn->vms[i].base = pridyn->vms[i].applied = scenario->vms.items[i].priority;
    jobs_add_manager(jobs, &pridyn->manager);
    return pridyn;
}
