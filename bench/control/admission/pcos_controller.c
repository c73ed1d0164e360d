#include "bench/control/admission/pcos_controller.h"

#include <math.h>

#include "bench/control/admission/database_learner.h"
#include "bench/run/deadlines/pridyn_controller.h"
#include "emul/core/vector.h"
#include "emul/stack/migration.h"
#include "emul/vmm/cfq.h"
#include "models/pcos/adcon.h"

enum { LISTED_LIMIT = 10000 }; /* later requests are only counted */

/* While the database is blank, what it learns is a change of state too. */
#define LEARNING_NS (500 * NS_PER_MS)

/* One job's request for admission, and what became of it. Times that are not known are NAN. */
struct admission_request {
    const char *vm, *verdict;
    const char *refusal, *datastore, *priority; /* each may be NULL */
    struct job_order order;
    unsigned tries;
    double arrival_s, wait_s, foreseen_s, finish_s;
    bool met;
};

struct applicant {
    struct list link;                  /* while it waits */
    struct job *job;                   /* NULL until it first applies */
    struct admission_request *request; /* its present one: among those listed, or else `unlisted` */
    struct admission_request unlisted;
    bool was_moved; /* admission has changed its priority */
    struct admission_tally {
        uint64_t accepted, trials, dropped, missed;
        double wait_s;
    } tally;
};

struct admission {
    struct job_manager manager;
    struct stack *stack;
    struct pridyn_controller *pridyn;
    struct learner learner;
    struct applicant *applicants; /* for each VM */
    struct list waiting;          /* oldest first */
    struct event timer;
    struct admission_request *requests; /* room for LISTED_LIMIT */
    size_t request_count;
    uint64_t *warming_bytes; /* what each datastore had served before the run */
};

static double seconds_of(int64_t ns)
{
    return (double)ns / NS_PER_S;
}

static struct application application_of(const struct admission *admission, unsigned index)
{
    const struct vm *vm = &admission->stack->vms[index];
    const struct job *job = vm->job;
    struct application application = { admission->learner.vms[index].kind, INFINITY, INFINITY,
                                       false, vm->config->priority };

    if (!job)
        return application;
    application.remaining_bytes = fmax((double)job_order(job)->bytes - (double)job->ended_bytes, 0);
    application.left_s =
        seconds_of(job->state == JOB_EXPECTED ? job_order(job)->deadline_ns
                                              : job_due_ns(job) - admission->stack->events.now_ns);
    application.is_stream = is_stream(job->config) && !job_is_applicant(job->config);
    return application;
}

static bool is_allowed_on(const struct vm *vm, const struct datastore *datastore)
{
    const struct node *names = vm->config->placement.datastores;
    bool allowed = !names;

    for (size_t i = 0; names && i < names->count; i++)
        allowed |= same_text(names->children[i]->text, datastore->config->name);
    return allowed && !datastore->lost;
}

static void set_priority(struct admission *admission, unsigned vm, enum priority priority)
{
    admission->applicants[vm].was_moved = true;
    pridyn_set_base(admission->pridyn, vm, priority);
}

static void accept(struct admission *admission, struct applicant *applicant,
                   struct judgement judgement)
{
    const struct vm *vm = &admission->stack->vms[applicant->job->vm];
    double wait_s = seconds_of(admission->stack->events.now_ns - applicant->job->arrival_ns);

    applicant->tally.accepted++;
    applicant->tally.trials += judgement.verdict == VERDICT_TRIAL;
    applicant->tally.wait_s += wait_s;
    applicant->request->verdict = "accepted";
    applicant->request->refusal = NULL;
    applicant->request->datastore = vm->datastore->config->name;
    applicant->request->priority = priority_names[vm->config->priority];
    applicant->request->wait_s = wait_s;
    applicant->request->foreseen_s = wait_s + judgement.latency_s;
    list_remove(&applicant->link);
    job_admit(applicant->job);
}

/* Offers the job to one datastore's controller, and lets it run there if that agrees. */
static enum verdict try_datastore(struct admission *admission, struct applicant *applicant,
                                  struct datastore *datastore)
{
    struct stack *stack = admission->stack;
    unsigned newcomer = applicant->job->vm;
    AUTO_FREE struct application *applications =
        xcalloc(stack->scenario->vms.count, sizeof(*applications));
    AUTO_FREE unsigned *vms = xcalloc(stack->scenario->vms.count, sizeof(*vms));
    struct admission_case request = { &admission->learner.database, datastore->config->name,
                                      seconds_of(cfq_settings_of(&datastore->config->vmm).slice_ns),
                                      applications };
    struct error no_room;

    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        if (learner_sees(&admission->learner, i, datastore))
            vms[request.count++] = i;
    }
    if (request.count >= PRIDYN_JOB_LIMIT)
        return VERDICT_FULL;
    vms[request.count++] = newcomer;
    for (unsigned i = 0; i < request.count; i++)
        applications[i] = application_of(admission, vms[i]);
    applications[request.count - 1].priority = stack->scenario->vms.items[newcomer].priority;

    struct judgement judgement = adcon_judge(&request);

    if (!verdict_admits(judgement.verdict))
        return judgement.verdict;
    if (!migrate_at_once(stack, &stack->vms[newcomer], datastore, &no_room))
        return VERDICT_FULL;
    for (unsigned i = 0; i < request.count; i++) {
        if (applications[i].priority != stack->vms[vms[i]].config->priority)
            set_priority(admission, vms[i], applications[i].priority);
    }
    accept(admission, applicant, judgement);
    return judgement.verdict;
}

/* Gives the time by which the job must be tried again. */
static int64_t try_datastores(struct admission *admission, struct applicant *applicant)
{
    static const char *const refusals[] = {
        [VERDICT_UNKNOWN] = "nothing is known of the datastore yet",
        [VERDICT_HARMS] = "a running job would miss its deadline",
        [VERDICT_MISSES] = "it would miss its own deadline",
        [VERDICT_FULL] = "there is no room for it",
    };
    struct stack *stack = admission->stack;
    int64_t again_ns = job_due_ns(applicant->job);

    applicant->request->tries++;
    for_each (datastore, stack->datastores, stack->scenario->datastores.count) {
        if (!is_allowed_on(&stack->vms[applicant->job->vm], datastore))
            continue;

        enum verdict verdict = try_datastore(admission, applicant, datastore);

        if (verdict_admits(verdict))
            return NEVER_NS;
        if (verdict == VERDICT_UNKNOWN)
            again_ns = MIN(again_ns, stack->events.now_ns + LEARNING_NS);
        if (applicant->request->tries == 1 || verdict != VERDICT_MISSES) /* in the end, all would */
            applicant->request->refusal = refusals[verdict];
    }
    return again_ns;
}

static void drop(struct applicant *applicant)
{
    applicant->tally.dropped++;
    applicant->request->verdict = "dropped";
    applicant->request->wait_s = seconds_of(job_order(applicant->job)->deadline_ns);
    list_remove(&applicant->link);
    job_drop(applicant->job);
}

/* The forecasts on a datastore assume its priorities, so they stay until all that were
 * admitted there have ended. */
static void restore_priorities(struct admission *admission)
{
    const struct stack *stack = admission->stack;
    AUTO_FREE bool *is_bound = xcalloc(stack->scenario->datastores.count, sizeof(*is_bound));

    for_each (vm, stack->vms, stack->scenario->vms.count) {
        if (vm->job && vm->job->state == JOB_RUNNING && job_is_applicant(vm->job->config))
            is_bound[vm->datastore - stack->datastores] = true;
    }
    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        if (admission->applicants[i].was_moved &&
            !is_bound[stack->vms[i].datastore - stack->datastores]) {
            pridyn_set_base(admission->pridyn, i, stack->scenario->vms.items[i].priority);
            admission->applicants[i].was_moved = false;
        }
    }
}

static void review(struct event *timer)
{
    struct admission *admission = container_of(timer, struct admission, timer);
    struct events *events = &admission->stack->events;
    int64_t again_ns = NEVER_NS;

    restore_priorities(admission);
    learner_update(&admission->learner);
    list_for_each (link, &admission->waiting) {
        struct applicant *applicant = container_of(link, struct applicant, link);

        if (events->now_ns >= job_due_ns(applicant->job)) {
            drop(applicant);
        } else {
            int64_t own_ns = try_datastores(admission, applicant);

            again_ns = MIN(again_ns, own_ns);
        }
    }
    if (again_ns != NEVER_NS && !event_is_pending(timer))
        events_at(events, timer, again_ns, review);
}

static void state_changed(void *context)
{
    struct admission *admission = context;

    learner_update(&admission->learner);
    events_after(&admission->stack->events, &admission->timer, 0, review);
}

static void add_applicant(struct admission *admission, struct applicant *applicant, struct job *job)
{
    applicant->job = job;
    applicant->request = admission->request_count < LISTED_LIMIT
                             ? &admission->requests[admission->request_count++]
                             : &applicant->unlisted;
    *applicant->request = (struct admission_request){
        .vm = admission->stack->vms[job->vm].config->name,
        .verdict = "waiting",
        .order = *job_order(job),
        .arrival_s = seconds_of(job->arrival_ns - admission->stack->history.origin_ns),
        .wait_s = NAN,
        .finish_s = NAN
    };
    list_append(&admission->waiting, &applicant->link);
}

static void job_changed(struct job_manager *manager, struct job *job)
{
    struct admission *admission = container_of(manager, struct admission, manager);
    struct applicant *applicant = &admission->applicants[job->vm];

    if (job->state == JOB_WAITING)
        add_applicant(admission, applicant, job);
    if (job->state == JOB_DONE && applicant->job) {
        applicant->tally.missed += !job_is_met(job);
        applicant->request->finish_s = seconds_of(job->finish_ns - job->arrival_ns);
        applicant->request->met = job_is_met(job);
    }
    if (job->state != JOB_DROPPED)
        state_changed(admission);
}

static uint64_t served_bytes(const struct stack *stack, const struct datastore *datastore)
{
    uint64_t bytes = 0;

    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        for (const struct attachment *attachment = &stack->vms[i].first_attachment; attachment;
             attachment = attachment->next)
            bytes +=
                attachment->datastore == datastore ? cfq_usage_of(&attachment->queue).bytes : 0;
    }
    return bytes;
}

static json_t *report_bandwidths(const struct admission *admission)
{
    const struct stack *stack = admission->stack;
    double elapsed_s = seconds_of(MAX(stack->events.now_ns - stack->history.origin_ns, 1));
    json_t *datastores = json_object();

    for (unsigned i = 0; i < stack->scenario->datastores.count; i++) {
        uint64_t bytes = served_bytes(stack, &stack->datastores[i]) - admission->warming_bytes[i];

        json_object_set_new(datastores, stack->datastores[i].config->name,
                            json_pack("{sI sf}", "bytes", (json_int_t)bytes, "bytes_per_s",
                                      (double)bytes / elapsed_s));
    }
    return datastores;
}

/* json_real gives NULL for NAN, and "o*" leaves such a field out. */
static json_t *report_requests(const struct admission *admission)
{
    json_t *list = json_array();

    for_each (own, admission->requests, admission->request_count) {
        json_array_append_new(
            list, json_pack("{ss sf sI sf ss so* ss* ss* ss* so* so* so* so*}", "vm", own->vm,
                            "arrival_s", own->arrival_s, "bytes", (json_int_t)own->order.bytes,
                            "deadline_s", seconds_of(own->order.deadline_ns), "verdict",
                            own->verdict, "tries", own->tries ? json_integer(own->tries) : NULL,
                            "refusal", own->refusal, "datastore", own->datastore, "priority",
                            own->priority, "wait_s", json_real(own->wait_s), "foreseen_s",
                            own->datastore ? json_real_or_null(own->foreseen_s) : NULL, "finish_s",
                            json_real(own->finish_s), "met",
                            isnan(own->finish_s) ? NULL : json_boolean(own->met)));
    }
    return list;
}

static json_t *report_tally(const struct admission_tally *tally)
{
    double accepted = (double)MAX(tally->accepted, 1);

    return json_pack("{sI sI sI sI sf sf}", "accepted", (json_int_t)tally->accepted, "trials",
                     (json_int_t)tally->trials, "dropped", (json_int_t)tally->dropped, "missed",
                     (json_int_t)tally->missed, "missed_pct",
                     100 * (double)tally->missed / accepted, "mean_wait_s",
                     tally->wait_s / accepted);
}

static void report(const struct job_manager *manager, json_t *result)
{
    const struct admission *admission = container_of(manager, struct admission, manager);
    const struct stack *stack = admission->stack;
    struct admission_tally total = { 0 };
    json_t *vms = json_object();

    for (unsigned i = 0; i < stack->scenario->vms.count; i++) {
        const struct job *job = admission->applicants[i].job;
        struct admission_tally tally = admission->applicants[i].tally;

        if (!job)
            continue;
        tally.missed += job->state == JOB_RUNNING && stack->events.now_ns > job_due_ns(job);
        json_object_set_new(vms, stack->vms[i].config->name, report_tally(&tally));
        total =
            (struct admission_tally){ total.accepted + tally.accepted, total.trials + tally.trials,
                                      total.dropped + tally.dropped, total.missed + tally.missed,
                                      total.wait_s + tally.wait_s };
    }

    json_t *report = report_tally(&total);

    json_object_update_new(
        report, json_pack("{so so so so sI}", "vms", vms, "datastores",
                          report_bandwidths(admission), "requests", report_requests(admission),
                          "database", database_json(&admission->learner.database),
                          "database_entries", (json_int_t)admission->learner.database.count));
    json_object_set_new(result, "admission", report);
}

static void destroy(struct job_manager *manager)
{
    struct admission *admission = container_of(manager, struct admission, manager);

    free(admission->requests);
    learner_destroy(&admission->learner);
    free(admission->warming_bytes);
    free(admission->applicants);
    free(admission);
}

static void attach(struct jobs *jobs, struct pridyn_controller *pridyn, const void *database)
{
    struct stack *stack = jobs->stack;
    struct admission *admission = xcalloc(1, sizeof(*admission));

    admission->manager = (struct job_manager){ job_changed, report, destroy };
    admission->stack = stack;
    admission->pridyn = pridyn;
    admission->applicants = xcalloc(stack->scenario->vms.count, sizeof(*admission->applicants));
    admission->requests = xcalloc(LISTED_LIMIT, sizeof(*admission->requests));
    admission->warming_bytes = xcalloc(stack->scenario->datastores.count, sizeof(uint64_t));
    for (unsigned i = 0; i < stack->scenario->datastores.count; i++)
        admission->warming_bytes[i] = served_bytes(stack, &stack->datastores[i]);
    list_init(&admission->waiting);
    learner_init(&admission->learner, stack, database);
    pridyn_listen(pridyn, state_changed, admission);
    jobs->needs_admission = true;
    jobs_add_manager(jobs, &admission->manager);
}

struct admission_control pcos_control(const struct priority_database *database)
{
    return (struct admission_control){ attach, database };
}
