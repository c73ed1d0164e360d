/* How commands name and read traces. */
#pragma once

#include "bench/formats/trace/trace.h"
#include "models/consolidate/recording.h"
#include "tools/command.h"

/* clang-format off */
#define FLAG_TRACE_DEVICE { .name = "device", .value = "NAME", \
                            .help = "Take only this one of the trace's devices" }
#define FLAG_TRACE_FORMAT { .name = "format", .value = "NAME", \
                            .help = "The trace's format, where its content leaves doubt" }
/* clang-format on */

/* The trace of the call's arguments: one file, or the files of one blktrace set. Or NULL. With
 * a `label`, reading it shows progress. */
struct trace *call_open_trace(const struct call *call, const char *label, struct error *error);

void list_trace_formats(void);

/* Of the VM in a file's name VM.csv or VM.csv.gz; 0 for other names. */
size_t traced_vm_name_length(const char *file);
bool is_traced_vm(const char *file);

/* Adds the trace's completed reads and writes to the tenant's repository, and to the "warnings" of
 * `notes` what it left out. */
bool tenant_add_trace(struct recorded_vm *tenant, const char *path,
                      const struct trace_options *options, json_t *notes, struct error *error);
