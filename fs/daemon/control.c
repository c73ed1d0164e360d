#include "fs/daemon/control.h"

#include <errno.h>
#include <unistd.h>

#include "emul/scenario/inventory.h"
#include "emul/stack/jobs.h"
#include "emul/stack/series.h"
#include "emul/steer/action.h"
#include "emul/text/text.h"
#include "fs/daemon/operation.h"
#include "fs/mount/probe.h"

enum { WORD_LIMIT = 4, COMMAND_LIMIT_BYTES = 65536 };

#define PROBE_LIMIT_NS (100 * NS_PER_MS)

/* A command's words after the first, which last while it runs, and its answer, which it may leave
 * NULL. */
struct control_call {
    struct filesystem *fs;
    char *words[WORD_LIMIT];
    json_t *answer;
};

static bool parse_time(const char *text, int64_t *ns, struct error *error)
{
    static const struct key key = { .type = KEY_TIME };
    struct node node = { .text = (char *)text, .file = "control" };

    return key_parse(&key, &node, ns, error);
}

static bool do_bypass(struct control_call *call, struct error *error)
{
    static const struct key key = { .type = KEY_BOOL };
    struct node node = { .text = call->words[0], .file = "bypass" };

    if (!key_parse(&key, &node, &call->fs->bypass, error))
        return false;
    if (call->fs->bypass)
        operations_hurry(call->fs);
    return true;
}

static bool require_idle(const struct filesystem *fs, struct error *error)
{
    return (fs->stack->in_flight == 0 && list_is_empty(&fs->operations)) ||
           failure(error, "requests are in flight; try again when they have ended");
}

static bool do_measure(struct control_call *call, struct error *error)
{
    int64_t warmup_ns;
    int64_t duration_ns;

    if (!parse_time(call->words[0], &warmup_ns, error) ||
        !parse_time(call->words[1], &duration_ns, error) || !require_idle(call->fs, error))
        return false;
    window_arm(call->fs, warmup_ns, duration_ns > 0 ? duration_ns : NEVER_NS);
    return true;
}

static bool do_until_jobs_end(struct control_call *call, struct error *error)
{
    if (!call->fs->stack->jobs)
        return failure(error, "this mount follows no jobs");
    window_end_with_jobs(call->fs);
    return true;
}

static bool do_status(struct control_call *call, UNUSED struct error *error)
{
    const struct jobs *jobs = call->fs->stack->jobs;

    call->answer =
        json_pack("{si ss so sb}", "pid", getpid(), "window", window_state_name(&call->fs->window),
                  "jobs_over", jobs_over(jobs), "all_jobs_over", !jobs || jobs->unfinished == 0);
    return true;
}

static bool do_result(struct control_call *call, UNUSED struct error *error)
{
    call->answer = window_result(call->fs);
    return true;
}

static bool do_inventory(struct control_call *call, UNUSED struct error *error)
{
    call->answer = scenario_inventory(call->fs->scenario);
    return true;
}

/* The live result, with each VM's intervals of the recent past. */
static bool do_recent(struct control_call *call, struct error *error)
{
    const struct vm_list *vms = &call->fs->scenario->vms;
    int64_t span_ns;

    if (!parse_time(call->words[0], &span_ns, error))
        return false;
    call->answer = live_result(call->fs);
    for (unsigned i = 0; i < vms->count; i++)
        json_object_set_new(json_object_get(json_at(call->answer, "vms"), vms->items[i].name),
                            "intervals",
                            series_intervals_json(&call->fs->stack->vms[i].series,
                                                  call->fs->stack->events.now_ns, span_ns));
    return true;
}

static bool do_round_trip(struct control_call *call, struct error *error)
{
    int64_t round_trip_ns;

    if (!parse_time(call->words[0], &round_trip_ns, error))
        return false;
    pacer_set_round_trip(&call->fs->pacer, MIN(round_trip_ns, NS_PER_MS));
    return true;
}

/* What concerns the daemon, not the model. Any other line is an action. */
static const struct control_command {
    const char *name, *arguments;
    unsigned argument_count;
    bool (*run)(struct control_call *call, struct error *error);
} control_commands[] = {
    { "bypass", "on|off", 1, do_bypass },
    { "measure", "WARMUP DURATION", 2, do_measure },
    { "until-jobs-end", "", 0, do_until_jobs_end },
    { "status", "", 0, do_status },
    { "result", "", 0, do_result },
    { "inventory", "", 0, do_inventory },
    { "recent", "TIME", 1, do_recent },
    { "round-trip", "TIME", 1, do_round_trip },
};

static bool steer(struct filesystem *fs, const char *line, struct error *error)
{
    if (!action_check(fs->scenario, line, error))
        return false;
    window_note_action(fs);

    unsigned resets = fs->stack->resets;
    bool done = action_run(fs->stack, line, error);

    if (fs->stack->resets != resets)
        window_note_reset(fs);
    fs->distortions.steered_ns = fs->received_ns;
    return done;
}

static bool run_line(struct control_call *call, const char *line, struct error *error)
{
    AUTO_FREE char *text = xstrdup(line);
    char *rest;
    const char *name = strtok_r(text, " \t", &rest);
    unsigned count = 0;

    if (!name || name[0] == '#')
        return true;
    while (count < WORD_LIMIT && (call->words[count] = strtok_r(NULL, " \t", &rest)))
        count++;
    for (size_t i = 0; i < ARRAY_SIZE(control_commands); i++) {
        const struct control_command *command = &control_commands[i];

        if (same_text(command->name, name))
            return count == command->argument_count
                       ? command->run(call, error)
                       : bad_input(error, "write: %s %s", command->name, command->arguments);
    }
    return steer(call->fs, line, error);
}

static void set_text(struct handle *handle, const char *text)
{
    free(handle->text);
    handle->text = xasprintf("%s%s", text, *text ? "\n" : "");
    handle->length = strlen(handle->text);
    handle->position = 0;
}

static void set_json(struct handle *handle, const json_t *document)
{
    AUTO_FREE char *text = document ? json_dumps(document, RESULT_DUMP_FLAGS) : NULL;

    set_text(handle, text ? text : "");
}

struct handle *control_open(struct filesystem *fs, const struct inode *inode)
{
    if (inode->role != ROLE_STATS && inode->role != ROLE_CONTROL)
        return NULL;

    struct handle *handle = handle_create(fs);
    AUTO_JSON json_t *result = inode->role == ROLE_STATS ? live_result(fs) : NULL;

    set_json(handle, result);
    return handle;
}

static void answer_probe(struct operation *operation)
{
    static int64_t answer[PROBE_BYTES / sizeof(int64_t)];

    answer[0] = operation->replied_ns - operation->due_ns;
    fuse_reply_buf(operation->req, (char *)answer, operation->transfer.bytes);
}

void control_read(fuse_req_t req, struct inode *inode, struct handle *handle, size_t size,
                  off_t offset)
{
    if (inode->role == ROLE_PROBE && size < sizeof(int64_t)) {
        fuse_reply_err(req, EINVAL);
        return;
    }
    if (inode->role == ROLE_PROBE) {
        struct operation *operation = operation_begin(req, inode, answer_probe);

        operation->transfer.bytes = MIN(size, PROBE_BYTES);
        operation_wait(operation, MIN(offset, PROBE_LIMIT_NS));
        operation_commit(operation);
        return;
    }

    /* The control file is a dialogue, in which writing has moved the offset. */
    size_t start =
        inode->role == ROLE_CONTROL ? handle->position : MIN((size_t)offset, handle->length);

    handle->position = MIN(start + size, handle->length);
    fuse_reply_buf(req, handle->text + start, handle->position - start);
}

void control_write(fuse_req_t req, const struct inode *inode, struct handle *handle,
                   const char *data, size_t size)
{
    if (inode->role != ROLE_CONTROL || size > COMMAND_LIMIT_BYTES) {
        fuse_reply_err(req, inode->role == ROLE_CONTROL ? E2BIG : EPERM);
        return;
    }

    AUTO_FREE char *text = xasprintf("%.*s", (int)size, data);
    struct control_call call = { .fs = filesystem_of(req) };
    struct error error;

    set_text(handle, "");
    for (char *rest = text; rest;) {
        bool done = run_line(&call, trim(strsep(&rest, "\r\n")), &error);

        if (!done) {
            set_text(handle, error.message);
            fuse_reply_err(req, EINVAL);
            return;
        }
        if (call.answer)
            set_json(handle, call.answer);
        json_decref(call.answer);
        call.answer = NULL;
    }
    fuse_reply_write(req, size);
}
