/* The events of a trace file, in the file's order, by whichever format it is in. */
#pragma once

#include "bench/formats/trace/format.h"

struct trace_source {
    struct trace_info info;
    bool guessed; /* the format was told from the content */
    uint64_t first_skipped_line;

    void *state;
    struct text *text;
    struct trace_head head;
    uint64_t line; /* the last that was parsed */
};

/* `format_name` may be NULL. The source must be closed even if this fails. */
bool source_open(struct trace_source *source, const char *path, const char *format_name,
                 struct error *error);
void source_close(struct trace_source *source);

/* False at the end, with error->kind set to ERROR_NONE, and after a fault. */
bool source_next(struct trace_source *source, struct trace_event *event, struct error *error);
