/* The kernel's binary block trace. blktrace writes a file for each CPU, NAME.blktrace.N. Any one of
 * them, NAME, or the folder that holds them stands for the set.
 */
#pragma once

#include "bench/formats/trace/format.h"

extern const struct trace_writer blktrace_writer;

/* Whether two paths are files of one set. */
bool blktrace_same_set(const char *path, const char *other);
