/* How the trace commands name the trace that they read. */
#pragma once

#include "bench/formats/trace/trace.h"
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
