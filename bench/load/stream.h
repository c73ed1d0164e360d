/* A load that sends a trace's requests one after another, each scaled up and each as a sequential
 * run of pieces, as IOzone did for Jain (2015, section 4.2).
 */
#pragma once

#include "bench/formats/trace/trace.h"
#include "bench/load/load.h"

enum { STREAM_PIECE_BYTES = 512 << 10, STREAM_DEPTH = 4 };

/* The requests of the VM's stream, scaled and on its disk: at least one, or NULL. The caller frees
 * them. `notes` takes the trace's warnings, and may be NULL. */
struct trace_record *stream_read(const struct vm_config *vm, size_t *count, json_t *notes,
                                 struct error *error);

bool stream_start(struct load_generators *generators, unsigned vm, struct error *error);

/* Starts one on requests of the caller's own, which it takes. */
void stream_start_on(struct load_generators *generators, unsigned vm, struct trace_record *records,
                     size_t count, bool repeats);
