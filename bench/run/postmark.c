/* Postmark configurations. Postmark has no time limit and no figure finer than a second, so a
 * process of ours sits at its prompt, times it by what it prints, and starts it over.
 */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "bench/formats/equivalent.h"
#include "bench/formats/postmark/report.h"
#include "bench/formats/postmark/script.h"
#include "bench/run/task_files.h"
#include "emul/text/files.h"
#include "emul/text/text.h"
#include "fs/host.h"
#include "fs/process.h"

#define COMMANDS "load job.postmark\n"
#define PROMPT "pm>"

enum { PACKET_BYTES = 4096 };

/* The reads and writes of files that Postmark has made, as the kernel counts them. */
struct io_counts {
    int64_t time_ns;
    double reads, read_bytes, writes, written_bytes;
};

struct postmark_process {
    const struct postmark_script *script;
    pid_t pid;
    int commands, output;
    char packet[PACKET_BYTES + 1]; /* what it printed last */
    double packets, printed_bytes;
    int64_t transactions_since_ns;

    /* Of the runs that have printed their report. */
    uint64_t runs;
    double transactions;
    int64_t transactions_ns, unreported_ns;
};

static bool accepts(const struct vm_config *vm)
{
    return vm->workload.kind == WORKLOAD_POSTMARK;
}

static bool prepare(struct task *task, struct error *error)
{
    const struct vm_config *vm = task_vm(task, 0);

    task->state = xcalloc(1, sizeof(struct postmark_script));
    task->has_files = true;
    task->endless = task->scenario->duration_ns > 0;
    return postmark_script_load(task->state, vm->workload.path,
                                vm->size_bytes - tree_start_offset(vm), error) &&
           task_find_tool(task, error);
}

/* Its output is a pipe that holds one write, so Postmark waits at its next until that is read. */
static bool open_session(struct postmark_process *session, const struct task *task,
                         struct error *error)
{
    int commands[2];
    int output[2];

    if (pipe2(commands, O_CLOEXEC) != 0 || pipe2(output, O_CLOEXEC | O_DIRECT) != 0 ||
        fcntl(output[0], F_SETPIPE_SZ, PACKET_BYTES) < 0)
        return failure(error, "cannot make a pipe: %m");
    session->pid = process_fork(SIGKILL, error);
    if (session->pid == 0) {
        dup2(commands[0], STDIN_FILENO);
        dup2(output[1], STDOUT_FILENO);
        return exec_tool((const char *[]){ task->program, NULL }, error);
    }
    close(commands[0]);
    close(output[1]);
    session->commands = commands[1];
    session->output = output[0];
    return session->pid > 0;
}

static bool send_commands(const struct postmark_process *session, struct error *error)
{
    return write(session->commands, COMMANDS, strlen(COMMANDS)) > 0 ||
           failure(error, "cannot reach Postmark: %m");
}

static bool has_output(const struct postmark_process *session, int64_t until_ns)
{
    struct timespec timeout = timespec_of(MAX(until_ns - host_now_ns(), 0));

    return ppoll(&(struct pollfd){ session->output, POLLIN }, 1, &timeout, NULL) > 0;
}

static bool take_output(struct postmark_process *session, struct error *error)
{
    ssize_t count = read(session->output, session->packet, PACKET_BYTES);
    int64_t now_ns = host_now_ns();

    if (count <= 0)
        return failure(error, "\nPostmark ended with status %d", process_wait(session->pid));
    session->packet[count] = '\0';
    session->packets++;
    session->printed_bytes += (double)count;
    (void)!write(STDOUT_FILENO, session->packet, count);
    if (strstr(session->packet, "seconds total")) {
        session->transactions +=
            session->script->transactions[session->runs++ % session->script->run_count];
        session->transactions_ns += session->unreported_ns;
    }
    if (strstr(session->packet, "Performing transactions"))
        session->transactions_since_ns = now_ns;
    if (strstr(session->packet, "Deleting files"))
        session->unreported_ns = now_ns - session->transactions_since_ns;
    return true;
}

static double field_of(const char *text, const char *name)
{
    const char *found = text ? strstr(text, name) : NULL;

    return found ? strtod(found + strlen(name), NULL) : 0;
}

static struct io_counts count_calls(const struct postmark_process *session)
{
    AUTO_FREE char *path = xasprintf("/proc/%d/io", session->pid);
    struct error ignored;
    AUTO_FREE char *text = text_read_all(path, PACKET_BYTES, &ignored);

    return (struct io_counts){ host_now_ns(), field_of(text, "syscr:"), field_of(text, "rchar:"),
                               field_of(text, "syscw:") - session->packets,
                               field_of(text, "wchar:") - session->printed_bytes };
}

/* Follows Postmark until the time, or until it is back at its prompt and is not to repeat. */
static bool follow(struct postmark_process *session, int64_t until_ns, bool repeats,
                   struct error *error)
{
    while (host_now_ns() < until_ns && (repeats || !strstr(session->packet, PROMPT))) {
        if (!has_output(session, until_ns))
            continue;
        if (!take_output(session, error))
            return false;
        if (repeats && strstr(session->packet, PROMPT) && !send_commands(session, error))
            return false;
    }
    return true;
}

static json_t *side_json(double ops, double bytes, double seconds)
{
    return json_pack("{sI sI sf}", "ops", (json_int_t)MAX(ops, 0), "bytes",
                     (json_int_t)MAX(bytes, 0), "iops", MAX(ops, 0) / seconds);
}

static bool write_figures(const struct task *task, const struct postmark_process *session,
                          const struct io_counts *start, struct error *error)
{
    struct io_counts end = count_calls(session);
    double scale_ns = task->scenario->time_scale * NS_PER_S;
    double seconds = (double)MAX(end.time_ns - start->time_ns, 1) / scale_ns;
    double reads = end.reads - start->reads;
    double writes = end.writes - start->writes;
    double read_bytes = end.read_bytes - start->read_bytes;
    double written_bytes = end.written_bytes - start->written_bytes;
    AUTO_JSON json_t *client = json_pack(
        "{ss sf so so so s{sI sf}}", "tool", "postmark", "duration_s", seconds, "all",
        side_json(reads + writes, read_bytes + written_bytes, seconds), "read",
        side_json(reads, read_bytes, seconds), "write", side_json(writes, written_bytes, seconds),
        "report", "transactions", (json_int_t)session->transactions, "transactions_per_s",
        session->transactions * scale_ns / (double)MAX(session->transactions_ns, 1));

    return json_save("client.json", client, RESULT_DUMP_FLAGS, error);
}

/* Postmark is held from when it has made its first files, one transaction into its run. */
static bool await_files(struct postmark_process *session, struct error *error)
{
    do {
        if (!take_output(session, error))
            return false;
        if (strstr(session->packet, PROMPT) && !send_commands(session, error))
            return false;
    } while (!strstr(session->packet, "Creating files..."));
    while (!has_output(session, NEVER_NS))
        continue;
    return true;
}

static bool supervise(struct task *task, struct error *error)
{
    struct postmark_process session = { .script = task->state };
    bool repeats = task->duration_ns != NEVER_NS;
    AUTO_FREE char *script = xasprintf("set location tree\n%s", session.script->text);

    if (!write_file("job.postmark", script, error) || !open_session(&session, task, error) ||
        !await_files(&session, error))
        return false;
    raise(SIGSTOP);

    int64_t warm_ns = host_now_ns() + task_host_ns(task, task->scenario->warmup_ns);

    if (!follow(&session, warm_ns, repeats, error))
        return false;

    struct io_counts start = count_calls(&session);
    bool done =
        follow(&session, repeats ? warm_ns + task_host_ns(task, task->duration_ns) : NEVER_NS,
               repeats, error) &&
        write_figures(task, &session, &start, error);

    process_kill(session.pid);
    return done;
}

static json_t *report_json(const struct postmark_report *report)
{
    return json_pack("{sI s{sI sI sI sI} sI sI}", "runs", (json_int_t)report->runs, "files",
                     "created", (json_int_t)report->created, "read", (json_int_t)report->read,
                     "appended", (json_int_t)report->appended, "deleted",
                     (json_int_t)report->deleted, "read_bytes", (json_int_t)report->read_bytes,
                     "written_bytes", (json_int_t)report->written_bytes);
}

static bool collect(struct task *task, json_t *result, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/client.json", task->folder);
    struct postmark_report report;
    AUTO_JSON json_t *client = json_load_file(path, 0, NULL);

    if (!postmark_report_load(&report, task->log_path, error)) {
        node_locate(task_vm(task, 0)->workload.node, error);
        return false;
    }
    if (!client)
        return failure(error, "cannot read %s", path);
    if (report.runs > 0) {
        json_object_update_new(json_at(client, "report"), report_json(&report));
    } else {
        json_object_del(client, "report");
        result_warn(result,
                    "Postmark in %s finished no run within the duration, so it made no report of "
                    "its own; for one, lengthen or remove the duration",
                    task_vm(task, 0)->name);
    }
    task_set_client(task, 0, json_incref(client), result);
    return true;
}

static void destroy(struct task *task)
{
    free(((struct postmark_script *)task->state)->text);
}

const struct runner postmark_runner = {
    .tool = "postmark",
    .accepts = accepts,
    .prepare = prepare,
    .lay_out = supervise,
    .collect = collect,
    .destroy = destroy,
};
