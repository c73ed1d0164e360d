/* `struct diskbed`: a stack as a mount has it, whose requests and clock come from the caller. */
#include <inttypes.h>

#include "bench/run/stack_setup.h"
#include "emul/core/pool.h"
#include "emul/library/call.h"
#include "emul/scenario/totals.h"
#include "emul/steer/action.h"
#include "emul/steer/timed_events.h"

/* Keeps every sum of times far from overflow. */
#define CLOCK_LIMIT_NS (NS_PER_S * 86400 * 365 * 50)

/* Invariant: `ended` is empty outside diskbed_advance. */
struct diskbed {
    struct scenario *scenario;
    struct stack *stack;
    int64_t origin_ns; /* the stack's time once its caches were warm */
    struct pool submissions;
    struct list ended;
    bool is_advancing;
    uint64_t commands; /* in flight, once requests are split */
    uint64_t chained;  /* submitted by callbacks since the clock last moved */
};

struct submission {
    struct request request;
    struct diskbed *bed;
    diskbed_done_fn *done;
    void *context;
    int64_t submitted_ns;
    uint64_t commands;
    struct list link;
};

struct diskbed *diskbed_open(const char *scenario, const char *const *overrides)
{
    if (!scenario)
        return refuse_null_with_null("scenario");

    USE_C_LOCALE;
    struct error error = { 0 };
    struct scenario *loaded = scenario_load(scenario, overrides, &error);
    struct stack *stack = loaded ? stack_setup(loaded, NULL, &error) : NULL;

    if (!stack) {
        scenario_free(loaded);
        *last_error() = error;
        return NULL;
    }

    struct diskbed *bed = xcalloc(1, sizeof(*bed));

    *bed = (struct diskbed){ loaded, stack, stack->events.now_ns, POOL_OF(struct submission) };
    list_init(&bed->ended);
    timed_events_start(stack);
    return bed;
}

int diskbed_close(struct diskbed *bed)
{
    if (!bed)
        return 0;
    if (bed->is_advancing)
        return refuse(EBUSY, "a callback cannot close; wait until diskbed_advance has returned");
    stack_destroy(bed->stack);
    scenario_free(bed->scenario);
    pool_destroy(&bed->submissions);
    free(bed);
    return 0;
}

int diskbed_vm_count(const struct diskbed *bed)
{
    return bed ? (int)bed->scenario->vms.count : refuse_null("stack");
}

int diskbed_vm_find(const struct diskbed *bed, const char *name)
{
    unsigned vm;

    if (!bed || !name)
        return refuse_null(bed ? "name" : "stack");
    return scenario_find_vm(bed->scenario, name, &vm, last_error()) ? (int)vm : -ENOENT;
}

static int check_vm(const struct diskbed *bed, int vm)
{
    int count = diskbed_vm_count(bed);

    if (count < 0)
        return count;
    return vm >= 0 && vm < count ? 0
                                 : refuse(ENOENT, "there is no VM %d; use 0 to %d", vm, count - 1);
}

const char *diskbed_vm_name(const struct diskbed *bed, int vm)
{
    return check_vm(bed, vm) ? NULL : bed->scenario->vms.items[vm].name;
}

int64_t diskbed_vm_size(const struct diskbed *bed, int vm)
{
    int status = check_vm(bed, vm);

    return status ? status : (int64_t)bed->scenario->vms.items[vm].size_bytes;
}

static int check_request(const struct vm_config *vm, enum diskbed_op op, uint64_t offset,
                         uint64_t bytes)
{
    if ((unsigned)op > DISKBED_DISCARD)
        return refuse(EINVAL, "%d is no operation; use one of enum diskbed_op", (int)op);
    if (op == DISKBED_FLUSH && (offset > 0 || bytes > 0))
        return refuse(EINVAL, "a flush has no range; give 0 for its offset and bytes");
    if (op != DISKBED_FLUSH && bytes == 0)
        return refuse(EINVAL, "the request is empty; give at least one byte");
    if (offset > vm->size_bytes || bytes > vm->size_bytes - offset)
        return refuse(ERANGE,
                      "%" PRIu64 " bytes at %" PRIu64 " reach past the disk of %s, which has "
                      "%" PRIu64,
                      bytes, offset, vm->name, vm->size_bytes);
    return 0;
}

/* The caller hears of it once the event is over, when the stack can take any call. */
static void request_ended(struct request *request)
{
    struct submission *submission = container_of(request, struct submission, request);

    list_append(&submission->bed->ended, &submission->link);
}

int diskbed_submit(struct diskbed *bed, int vm, enum diskbed_op op, uint64_t offset, uint64_t bytes,
                   diskbed_done_fn *done, void *context)
{
    int status;

    if ((status = check_vm(bed, vm)) ||
        (status = check_request(&bed->scenario->vms.items[vm], op, offset, bytes)))
        return status;

    uint64_t split_bytes = bed->stack->vms[vm].datastore->config->vmm.split_bytes;
    uint64_t commands = moves_data((enum io_op)op) ? div_up(bytes, split_bytes) : 1;

    if (bed->commands + commands > TOTAL_COMMAND_LIMIT)
        return refuse(ENOBUFS,
                      "this makes more than %d commands in flight; advance the clock "
                      "first, or send smaller requests",
                      TOTAL_COMMAND_LIMIT);
    if (bed->is_advancing && ++bed->chained > TOTAL_COMMAND_LIMIT)
        return refuse(ELOOP, "requests take no time, so the clock stands still; give the drive a "
                             "latency");

    struct submission *submission = pool_take(&bed->submissions);

    *submission = (struct submission){
        .request = { (unsigned)vm, (enum io_op)op, offset, bytes, request_ended },
        .bed = bed,
        .done = done,
        .context = context,
        .submitted_ns = bed->stack->events.now_ns,
        .commands = commands,
    };
    bed->commands += commands;
    stack_submit(bed->stack, &submission->request);
    return 0;
}

int64_t diskbed_now(const struct diskbed *bed)
{
    return bed ? bed->stack->events.now_ns - bed->origin_ns : refuse_null("stack");
}

int64_t diskbed_next_event(struct diskbed *bed)
{
    if (!bed)
        return refuse_null("stack");

    int64_t next_ns = list_is_empty(&bed->ended) ? events_next_ns(&bed->stack->events)
                                                 : bed->stack->events.now_ns;

    return next_ns - bed->origin_ns > CLOCK_LIMIT_NS ? DISKBED_NEVER : next_ns - bed->origin_ns;
}

/* Tells whether a request has ended by the limit. */
static bool run_to_next_end(struct diskbed *bed, int64_t limit_ns)
{
    USE_C_LOCALE; /* timed events are parsed when they fire */
    struct events *events = &bed->stack->events;
    int64_t start_ns = events->now_ns;

    while (list_is_empty(&bed->ended)) {
        if (!events_step(events, limit_ns)) {
            events_run_until(events, limit_ns);
            break;
        }
    }
    if (events->now_ns > start_ns)
        bed->chained = 0;
    return !list_is_empty(&bed->ended);
}

static void call_back(struct diskbed *bed, struct submission *submission)
{
    bed->commands -= submission->commands;
    if (submission->done)
        submission->done(submission->context, submission->request.error,
                         bed->stack->events.now_ns - submission->submitted_ns);
    pool_give(&bed->submissions, submission);
}

int diskbed_advance(struct diskbed *bed, int64_t until_ns)
{
    if (!bed)
        return refuse_null("stack");
    if (bed->is_advancing)
        return refuse(EBUSY, "a callback cannot advance the clock; return from it first");
    if (until_ns < diskbed_now(bed))
        return refuse(EINVAL, "time cannot go back from %" PRId64 " ns to %" PRId64 " ns",
                      diskbed_now(bed), until_ns);
    if (until_ns > CLOCK_LIMIT_NS)
        return refuse(ERANGE, "the clock ends after 50 years; advance to an earlier time");
    bed->is_advancing = true;
    while (run_to_next_end(bed, bed->origin_ns + until_ns))
        call_back(bed, list_pop(&bed->ended, struct submission, link));
    bed->is_advancing = false;
    return 0;
}

int diskbed_control(struct diskbed *bed, const char *action)
{
    if (!bed || !action)
        return refuse_null(bed ? "action" : "stack");

    USE_C_LOCALE;
    struct error error = { 0 };

    return action_run(bed->stack, action, &error) ? 0 : refuse(EINVAL, "%s", error.message);
}

char *diskbed_report(struct diskbed *bed)
{
    if (!bed)
        return refuse_null_with_null("stack");

    USE_C_LOCALE;
    AUTO_JSON json_t *result = stack_report(bed->stack, "virtual");

    /* Not json_dumps: the embedding program may have given jansson an allocator of its own. */
    size_t bytes = json_dumpb(result, NULL, 0, RESULT_DUMP_FLAGS);
    char *text = xcalloc(bytes + 1, 1);

    json_dumpb(result, text, bytes, RESULT_DUMP_FLAGS);
    return text;
}
