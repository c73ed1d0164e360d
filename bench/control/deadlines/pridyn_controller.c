#include "bench/control/deadlines/pridyn_controller.h"

#include <math.h>

#include "bench/control/deadlines/meter.h"
#include "emul/steer/setting.h"
#include "models/pridyn/priorities.h"

enum { DECISION_LIMIT = 1000 }; /* older ones are dropped */

struct ward {
    struct meter meter;
    enum priority base, applied;
    bool given_up;
    bool was_named; /* as one that cannot make it */
};

struct steward {
    struct job_manager manager;
    struct stack *stack;
    struct ward *wards;
    bool *is_stale; /* for each datastore: its next plan starts afresh */
    struct event timer;
    int64_t timer_ns;
    json_t *decisions;
    uint64_t decision_count;
    void (*changed)(void *context);
    void *context;
};

/* One look at one datastore. */
struct look {
    struct steward *steward;
    const struct datastore *datastore;
    struct contest contest;
    unsigned *vms; /* of each contender */
};

static bool runs_job(const struct vm *vm)
{
    return vm->job && vm->job->state == JOB_RUNNING;
}

static struct contender contender_of(const struct ward *ward, const struct vm *vm, int64_t now_ns)
{
    struct contender contender = { INFINITY,
                                   INFINITY,
                                   .weight = vm->config->weight,
                                   .duty = 1,
                                   .priority = ward->applied,
                                   .base = ward->base };

    meter_read(&ward->meter, &contender);
    if (runs_job(vm)) {
        contender.remaining_bytes =
            fmax((double)job_order(vm->job)->bytes - (double)vm->job->ended_bytes, 0);
        contender.left_s = (double)(job_due_ns(vm->job) - now_ns) / NS_PER_S;
        contender.is_stream = is_stream(vm->job->config);
        contender.given_up = ward->given_up;
    }
    return contender;
}

/* A priority that is not as we left it was set by the user. */
static void heed_user(struct look *look)
{
    struct steward *steward = look->steward;
    const struct stack *stack = steward->stack;

    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        struct ward *ward = &steward->wards[i];

        if (stack->vms[i].datastore == look->datastore &&
            stack->vms[i].config->priority != ward->applied) {
            ward->base = ward->applied = stack->vms[i].config->priority;
            steward->is_stale[look->datastore - stack->datastores] = true;
        }
    }
}

static void gather(struct look *look, bool afresh)
{
    const struct stack *stack = look->steward->stack;
    int64_t now_ns = stack->events.now_ns;

    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        const struct vm *vm = &stack->vms[i];
        struct ward *ward = &look->steward->wards[i];

        if (vm->datastore != look->datastore)
            continue;

        /* Under `run` a job that is over sends no more; a program on a plain mount may. */
        bool is_free = !vm->job || (vm->job->is_over && !stack->jobs->bounds);

        meter_sample(&ward->meter, vm, now_ns, is_free || runs_job(vm));

        bool is_at_work = vm->outstanding.level > 0 || (is_free && vm_is_active(vm, now_ns));
        struct contender contender = contender_of(ward, vm, now_ns);

        if (afresh) {
            contender.priority = contender.base;
            contender.given_up = false;
        }
        if (!runs_job(vm) && !is_at_work)
            contender.duty = 0;
        look->vms[look->contest.count] = i;
        look->contest.items[look->contest.count++] = contender;
    }
}

/* A job that has not had the device yet might wait a whole round for it. Until then it is taken to
 * be as fast as the fastest. */
static void lend_bandwidth(struct contest *contest)
{
    struct contender *end = contest->items + contest->count;
    double fastest = 0;

    for (const struct contender *contender = contest->items; contender < end; contender++)
        fastest = fmax(fastest,
                       contender->observed_s >= contest->slice_s / 2 ? contender->bytes_per_s : 0);
    for (struct contender *contender = contest->items; contender < end; contender++) {
        if (contender->bytes_per_s == 0)
            contender->bytes_per_s = fastest;
    }
}

static void apply(struct steward *steward, unsigned vm, enum priority priority)
{
    AUTO_FREE char *assignment = xasprintf(
        "vms.%s.priority=%s", steward->stack->vms[vm].config->name, priority_names[priority]);

    steward->wards[vm].applied = priority;
    setting_apply(steward->stack, assignment);
}

static const char *name_of(const struct look *look, unsigned contender)
{
    return look->steward->stack->vms[look->vms[contender]].config->name;
}

static json_t *reason_for(const struct look *look, const struct priority_step *step)
{
    const char *name = name_of(look, step->at_risk);
    AUTO_FREE char *plight =
        isfinite(step->needs_s) && step->needs_s < 1e6
            ? xasprintf("%s needs %.3f s and has %.3f s", name, step->needs_s, step->left_s)
            : xasprintf("%s starves and has %.3f s", name, step->left_s);

    switch (step->kind) {
    case STEP_LOWER:
        return json_sprintf("%s, and %s can best wait", plight, name_of(look, step->changed));
    case STEP_RAISE:
        return json_sprintf("%s, and no other has time to spare", plight);
    case STEP_GIVE_UP:
        return step->left_s > 0 ? json_sprintf("%s even at the top, so it cannot make it", plight)
                                : json_sprintf("%s is past its deadline", name);
    default:
        return json_sprintf("%s is past its deadline, and must not starve", name);
    }
}

/* A step of kind 0 restores a priority. */
static void note(const struct look *look, const struct priority_step *step)
{
    static const char *const actions[] = { "restore", "lower", "raise", "give up", "guard" };
    struct steward *steward = look->steward;
    const struct stack *stack = steward->stack;
    bool is_case = step->kind >= STEP_LOWER && step->kind <= STEP_GIVE_UP;

    json_array_append_new(
        steward->decisions,
        json_pack(
            "{sf ss ss so ss ss so}", "time_s",
            (double)(stack->events.now_ns - stack->history.origin_ns) / NS_PER_S, "datastore",
            look->datastore->config->name, "action", actions[step->kind], "case",
            is_case ? json_integer(step->kind) : json_null(), "vm", name_of(look, step->changed),
            "priority", priority_names[step->priority], "reason",
            step->kind ? reason_for(look, step) : json_string("no job needs it changed now")));
    if (++steward->decision_count > DECISION_LIMIT)
        json_array_remove(steward->decisions, 0);
}

static bool is_changed(const struct look *look, unsigned index)
{
    const struct contender *contender = &look->contest.items[index];
    const struct ward *ward = &look->steward->wards[look->vms[index]];

    return contender->priority != ward->applied || contender->given_up > ward->given_up;
}

static bool leads(const struct contest *contest, const struct contender *contender)
{
    for (const struct contender *other = contest->items; other < contest->items + contest->count;
         other++) {
        if (other != contender && other->duty > 0 && other->priority <= contender->priority)
            return false;
    }
    return true;
}

/* Only what differs from the last plan is a decision. Tells whether anything does. */
static bool carry_out(struct look *look, const struct priority_plan *plan)
{
    AUTO_FREE bool *is_explained = xcalloc(look->contest.count + 1, sizeof(*is_explained));
    bool any = false;

    for (unsigned i = 0; i < plan->step_count; i++) {
        if (is_changed(look, plan->steps[i].changed))
            note(look, &plan->steps[i]);
        is_explained[plan->steps[i].changed] = true;
    }
    for (unsigned i = 0; i < look->contest.count; i++) {
        const struct contender *contender = &look->contest.items[i];
        struct ward *ward = &look->steward->wards[look->vms[i]];

        if (contender->priority != ward->applied) {
            if (!is_explained[i])
                note(look,
                     &(struct priority_step){ .changed = i, .priority = contender->priority });
            apply(look->steward, look->vms[i], contender->priority);
            any = true;
        }
        ward->given_up = contender->given_up;
        ward->meter.in_doubt = contender->in_doubt;
        ward->meter.leads = leads(&look->contest, contender);
        if (isfinite(contender->left_s))
            ward->was_named = contender->given_up && !contender->is_stream;
    }
    return any;
}

static void look_at_all(struct event *timer);

static void look_within(struct steward *steward, int64_t delay_ns)
{
    struct events *events = &steward->stack->events;

    if (event_is_pending(&steward->timer) && steward->timer_ns <= events->now_ns + delay_ns)
        return;
    steward->timer_ns = events->now_ns + delay_ns;
    events_at(events, &steward->timer, steward->timer_ns, look_at_all);
}

static bool look_at(struct look *look, bool *is_stale)
{
    double interval_ns = (double)cfq_settings_of(&look->datastore->config->vmm).interval_ns;

    heed_user(look);
    gather(look, *is_stale);
    lend_bandwidth(&look->contest);
    *is_stale = false;

    struct priority_plan plan = plan_priorities(&look->contest);
    bool changed = carry_out(look, &plan);

    for (unsigned i = 0; i < look->contest.count; i++) {
        if (isfinite(look->contest.items[i].left_s))
            look_within(look->steward, (int64_t)ceil(fmin(plan.review_s * NS_PER_S, interval_ns)));
    }
    free(plan.steps);
    return changed;
}

static void look_at_all(struct event *timer)
{
    struct steward *steward = container_of(timer, struct steward, timer);
    const struct scenario *scenario = steward->stack->scenario;
    AUTO_FREE struct contender *contenders = xcalloc(scenario->vms.count, sizeof(*contenders));
    AUTO_FREE unsigned *vms = xcalloc(scenario->vms.count, sizeof(*vms));
    bool changed = false;

    for (unsigned i = 0; i < scenario->datastores.count; i++) {
        const struct datastore *datastore = &steward->stack->datastores[i];
        const struct vmm_config *vmm = &datastore->config->vmm;
        struct look look = { steward,
                             datastore,
                             { contenders, 0, (double)cfq_settings_of(vmm).slice_ns / NS_PER_S },
                             vms };

        if (vmm->scheduler == &pridyn_scheduler)
            changed |= look_at(&look, &steward->is_stale[i]);
    }
    if (changed && steward->changed)
        steward->changed(steward->context);
}

/* A stream's next job is about to start, and priorities should not flicker in between. */
static void job_changed(struct job_manager *manager, struct job *job)
{
    struct steward *steward = container_of(manager, struct steward, manager);
    struct stack *stack = steward->stack;
    const struct vm *vm = &stack->vms[job->vm];
    bool pauses = job->state == JOB_DONE && is_stream(job->config);

    if (job->state != JOB_RUNNING && job->state != JOB_DONE)
        return;
    meter_sample(&steward->wards[job->vm].meter, vm, stack->events.now_ns, job->state == JOB_DONE);
    steward->wards[job->vm].given_up = steward->wards[job->vm].meter.in_doubt = false;
    /* One that has only been tried in company gets another trial when there is less of it. */
    for (unsigned i = 0; job->state == JOB_DONE && !pauses && i < stack->scenario->vms.count; i++)
        steward->wards[i].meter.trial_s *= steward->wards[i].meter.has_led;
    steward->wards[job->vm].was_named &= !job_is_met(job);
    steward->is_stale[vm->datastore - stack->datastores] = true;
    look_within(steward, pauses ? cfq_settings_of(&vm->datastore->config->vmm).slice_idle_ns : 0);
}

void steward_set_base(struct steward *steward, unsigned vm, enum priority priority)
{
    struct stack *stack = steward->stack;

    steward->wards[vm].base = priority;
    apply(steward, vm, priority);
    steward->is_stale[stack->vms[vm].datastore - stack->datastores] = true;
    look_within(steward, 0);
}

void steward_listen(struct steward *steward, void (*changed)(void *context), void *context)
{
    steward->changed = changed;
    steward->context = context;
}

static void report(const struct job_manager *manager, json_t *result)
{
    const struct steward *steward = container_of(manager, struct steward, manager);
    const struct scenario *scenario = steward->stack->scenario;
    AUTO_JSON json_t *names = json_array();
    bool is_used = false;

    for (unsigned i = 0; i < scenario->datastores.count; i++)
        is_used |= steward->stack->datastores[i].config->vmm.scheduler == &pridyn_scheduler;
    for (unsigned i = 0; i < scenario->vms.count; i++) {
        if (steward->wards[i].was_named)
            json_array_append_new(names, json_string(scenario->vms.items[i].name));
    }
    if (is_used)
        json_object_set_new(result, "pridyn",
                            json_pack("{sO sI so}", "cannot_make_it", names, "decision_count",
                                      (json_int_t)steward->decision_count, "decisions",
                                      json_copy(steward->decisions)));
}

static void destroy(struct job_manager *manager)
{
    struct steward *steward = container_of(manager, struct steward, manager);

    json_decref(steward->decisions);
    free(steward->is_stale);
    free(steward->wards);
    free(steward);
}

struct steward *steward_attach(struct jobs *jobs)
{
    const struct scenario *scenario = jobs->stack->scenario;
    struct steward *steward = xcalloc(1, sizeof(*steward));

    steward->manager = (struct job_manager){ job_changed, report, destroy };
    steward->stack = jobs->stack;
    steward->wards = xcalloc(scenario->vms.count, sizeof(*steward->wards));
    steward->is_stale = xcalloc(scenario->datastores.count, sizeof(*steward->is_stale));
    steward->decisions = json_array();
    for (unsigned i = 0; i < scenario->vms.count; i++)
        steward->wards[i].base = steward->wards[i].applied = scenario->vms.items[i].priority;
    jobs_add_manager(jobs, &steward->manager);
    return steward;
}
