#include "bench/formats/fio/rewrite.h"

#include <inttypes.h>
#include <math.h>

#include "bench/formats/trace/trace.h"
#include "emul/core/vector.h"
#include "emul/text/files.h"

struct job_file_writer {
    struct fio_plan *plan;
    const char *folder, *disk;
    const struct scenario *scenario;
    FILE *stream;
};

/* The prefix keeps a job from being taken for [global]. */
static char *fio_section_name(const char *job_name)
{
    AUTO_FREE char *plain = fio_plain_name(job_name);

    return xasprintf("%s%s", starts_with(plain, "global") ? "job-" : "", plain);
}

static int64_t host_us(const struct job_file_writer *writer, double model_ns)
{
    return (int64_t)fmin(ceil(model_ns * writer->scenario->time_scale / NS_PER_US), 0x1p60);
}

/* fio makes no pause after a line of time 0, so the times start at 1. */
static bool copy_requests(const struct job_file_writer *writer, const struct fio_job *job,
                          struct trace *trace, FILE *log, struct error *error)
{
    static const char *const actions[] = {
        [IO_READ] = "read", [IO_WRITE] = "write", [IO_FLUSH] = "sync"
    };
    const struct vm_config *vm = writer->plan->vm;
    uint64_t divisor = (uint64_t)fmax(fio_number(&job->view, "replay_scale", FIO_BYTES, 0, 1), 1);
    struct trace_record record;
    int64_t time_us = 1;
    bool trims = false;

    fprintf(log, "fio version 3 iolog\n1 %s add\n1 %s open\n", writer->disk, writer->disk);
    while (trace_next(trace, &record, error)) {
        time_us = 1 + host_us(writer, (double)record.time_ns);
        trims |= record.op == IO_DISCARD;
        if (record.op == IO_DISCARD)
            continue;
        if (record.offset / divisor + record.bytes > vm->size_bytes)
            return trace_error(trace, &record, error,
                               "the request lies past the end of the %s of %s; raise the VM's size",
                               SIZE_TEXT(vm->size_bytes), vm->name);
        fprintf(log, "%" PRId64 " %s %s %" PRIu64 " %" PRIu64 "\n", time_us, writer->disk,
                actions[record.op], record.offset, record.bytes);
    }
    fprintf(log, "%" PRId64 " %s close\n", time_us, writer->disk);
    if (trims)
        fio_note(writer->plan, fio_get(&job->view, "read_iolog"),
                 "has trims, which are left out: fio trims only block devices");
    return error->kind == ERROR_NONE;
}

/* Whatever files a log names, its requests go to the disk. */
static bool copy_iolog(const struct job_file_writer *writer, const struct fio_job *job,
                       const char *from, const char *name, struct error *error)
{
    AUTO_FREE char *to = xasprintf("%s/%s", writer->folder, name);
    struct trace *trace = trace_open(from, NULL, error);
    struct output output = { 0 };

    if (!trace) {
        fio_refuse(&job->view, "read_iolog", "%s", error->message);
        return fio_plan_check(writer->plan, error);
    }

    bool copied = output_open(&output, to, error) &&
                  copy_requests(writer, job, trace, output.stream, error) &&
                  output_commit(&output, error);

    output_discard(&output);
    trace_close(trace);
    return copied;
}

static bool write_iologs(const struct job_file_writer *writer, const struct fio_job *job,
                         struct error *error)
{
    AUTO_FREE char *copy = xstrdup(fio_text(&job->view, "read_iolog", ""));
    unsigned count = 0;

    for (char *list = copy, *given; (given = fio_take_name(&list)); count++) {
        AUTO_FREE char *from = fio_find_input(fio_get(&job->view, "read_iolog")->file, given);
        AUTO_FREE char *name = xasprintf("replay-%u-%u.iolog", job->view.section, count);

        if (!copy_iolog(writer, job, from, name, error))
            return false;
        fprintf(writer->stream, "%s%s", count ? ":" : "read_iolog=", name);
    }
    if (count == 0)
        fio_refuse(&job->view, "read_iolog", "read_iolog names no file; write one");
    fputc('\n', writer->stream);
    return true;
}

static void write_targets(const struct job_file_writer *writer, const struct fio_job *job)
{
    FILE *stream = writer->stream;

    if (job->file_count == 0) {
        fprintf(stream, "filename=%s\nallow_file_create=0\nfill_device=0\n", writer->disk);
        return;
    }
    fprintf(stream, "unlink=%d\n", fio_flag(&job->view, "unlink"));
    if (job->clone_name)
        fprintf(stream, "filename_format=tree/%s.$jobnum.$filenum\nnrfiles=%u\n", job->clone_name,
                job->file_count);
    for (unsigned i = 0; !job->clone_name && i < job->file_count; i++)
        fprintf(stream, "filename=tree/%s\n", writer->plan->files[job->files[i]].name);
}

static void write_time(const struct job_file_writer *writer, const char *name, double model_ns)
{
    if (model_ns > 0)
        fprintf(writer->stream, "%s=%" PRId64 "us\n", name, host_us(writer, model_ns));
}

static void write_rate(const struct job_file_writer *writer, const struct fio_job *job,
                       const char *name)
{
    if (!fio_get(&job->view, name))
        return;
    fprintf(writer->stream, "%s=", name);
    for (unsigned part = 0; part < 2; part++) {
        double rate = fio_number(&job->view, name, FIO_BYTES, part, 0);

        fprintf(writer->stream, "%.0f%c",
                rate > 0 ? fmax(rate / writer->scenario->time_scale, 1) : 0, part ? '\n' : ',');
    }
}

/* Without direct=1, whether an asynchronous engine gets its depth depends on the kernel. */
static bool write_job(const struct job_file_writer *writer, const struct fio_job *job,
                      struct error *error)
{
    const struct fio_view *view = &job->view;

    if (job->engine->is_asynchronous)
        fputs("direct=1\n", writer->stream);
    if (!job->is_time_based && fio_flag(view, "time_based"))
        fputs("time_based=0\n", writer->stream);
    if (writer->plan->is_staggered)
        fputs("new_group\n", writer->stream);
    if (fio_get(view, "wait_for")) {
        AUTO_FREE char *name = fio_section_name(fio_text(view, "wait_for", ""));

        fprintf(writer->stream, "wait_for=%s\n", name);
    }
    if (job->delay_ns[1] > 0) /* from a low end of 0, fio would start each clone after the last */
        fprintf(writer->stream, "startdelay=%" PRId64 "us-%" PRId64 "us\n",
                MAX(host_us(writer, (double)job->delay_ns[0]), 1),
                host_us(writer, (double)job->delay_ns[1]));
    write_time(writer, "ramp_time", (double)job->ramp_ns);
    write_time(writer, "runtime", (double)job->runtime_ns);
    write_time(writer, "thinktime", fio_number(view, "thinktime", FIO_MICROSECONDS, 0, 0));
    write_rate(writer, job, "rate");
    write_rate(writer, job, "rate_iops");
    if (fio_get(view, "read_iolog"))
        return write_iologs(writer, job, error);
    write_targets(writer, job);
    return true;
}

/* Not every build of fio knows arithmetic, so it gets the result. */
static void write_setting(FILE *stream, const struct fio_option *option)
{
    const char *rest = option->value;
    bool is_arithmetic = option->role == FIO_MODELLED && rest && *rest == '(';
    double number = is_arithmetic ? fio_take_value(&rest, FIO_BYTES, option->kb_base) : NAN;

    if (!isnan(number))
        fprintf(stream, "%s=%.0f%s\n", option->name, number, rest);
    else if (option->value)
        fprintf(stream, "%s=%s\n", option->name, option->value);
    else
        fprintf(stream, "%s\n", option->name);
}

static void write_option(const struct job_file_writer *writer, const struct fio_option *option)
{
    if (option->role == FIO_HOST)
        fio_note(writer->plan, option, "is left out: it concerns the host, not the VM");
    if (option->role == FIO_UNSCALED && writer->scenario->time_scale != 1)
        fio_note(writer->plan, option, "is in the host's time; time_scale does not apply to it");
    if (option->role == FIO_LOG && option->value) {
        AUTO_FREE char *name = fio_plain_name(option->value);

        /* fio adds an ending to the names of its other logs. */
        fprintf(writer->stream, "%s=%s%s\n", option->name, name,
                same_text(option->name, "write_iolog") ? ".out" : "");
    } else if (option->role < FIO_REWRITTEN || option->role == FIO_LOG) {
        write_setting(writer->stream, option);
    }
}

static bool write_sections(const struct job_file_writer *writer, struct error *error)
{
    const struct fio_job_file *file = &writer->plan->file;
    const struct fio_job *job = writer->plan->jobs;
    size_t next = 0;

    fputs("[global]\nthread\nlat_percentiles=1\ndisk_util=0\n", writer->stream);
    if (writer->scenario->events.count > 0) /* they may fail requests */
        fputs("continue_on_error=io\n", writer->stream);
    for_each (section, file->sections, file->section_count) {
        AUTO_FREE char *name =
            section->is_global ? xstrdup("global") : fio_section_name(fio_job_name(job));

        fprintf(writer->stream, "\n[%s]\n", name);
        for (; next < section->end; next++)
            write_option(writer, &file->options[next]);
        if (!section->is_global && !write_job(writer, job++, error))
            return false;
    }
    return fio_plan_check(writer->plan, error);
}

bool fio_rewrite(struct fio_plan *plan, const char *folder, const char *disk,
                 const struct scenario *scenario, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/job.fio", folder);
    struct output output;
    bool written =
        output_open(&output, path, error) &&
        write_sections(&(struct job_file_writer){ plan, folder, disk, scenario, output.stream },
                       error) &&
        output_commit(&output, error);

    output_discard(&output);
    return written;
}
