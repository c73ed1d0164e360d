#include "bench/load/stream.h"

#include <math.h>

#include "bench/load/replay.h"

struct stream_load {
    struct load load;
    struct trace_record *records;
    size_t count, next;
    bool repeats, stopped;
    struct trace_record rest; /* of the present request, what is yet to be sent */
    unsigned out;
    struct event start;
    struct piece {
        struct request request;
        struct stream_load *stream;
    } pieces[STREAM_DEPTH];
};

struct trace_record *stream_read(const struct vm_config *vm, size_t *count, json_t *notes,
                                 struct error *error)
{
    const struct stream_config *config = &vm->job.stream;
    struct trace *trace = open_vm_trace(vm, error);
    struct trace_record *records = trace ? trace_load(trace, config->requests, count, error) : NULL;

    if (records && notes)
        trace_warn(trace, notes);
    trace_close(trace);
    for (size_t i = 0; records && i < *count; i++) {
        double bytes = fmin(ceil((double)records[i].bytes * config->scale), (double)vm->size_bytes);

        records[i].bytes = round_up((uint64_t)bytes, SECTOR_BYTES);
        records[i].offset = MIN(round_down(records[i].offset % vm->size_bytes, SECTOR_BYTES),
                                vm->size_bytes - records[i].bytes);
    }
    return records;
}

static void answered(struct request *request);

static void send_piece(struct stream_load *stream, struct piece *piece)
{
    struct port *port = stream->load.generators->port;
    uint64_t bytes = MIN(stream->rest.bytes, (uint64_t)STREAM_PIECE_BYTES);

    *piece =
        (struct piece){ { stream->load.vm, stream->rest.op, stream->rest.offset, bytes, answered },
                        stream };
    stream->rest.offset += bytes;
    stream->rest.bytes -= bytes;
    stream->out++;
    port->submit(port, &piece->request);
}

static void begin_next(struct stream_load *stream)
{
    if (stream->stopped || (stream->next == stream->count && !stream->repeats)) {
        load_finish(&stream->load);
        return;
    }
    stream->rest = stream->records[stream->next++ % stream->count];
    for (unsigned i = 0; i < STREAM_DEPTH && stream->rest.bytes > 0; i++)
        send_piece(stream, &stream->pieces[i]);
}

static void answered(struct request *request)
{
    struct piece *piece = container_of(request, struct piece, request);
    struct stream_load *stream = piece->stream;

    stream->out--;
    if (stream->rest.bytes > 0 && !stream->stopped)
        send_piece(stream, piece);
    else if (stream->out == 0)
        begin_next(stream);
}

static void started(struct event *event)
{
    begin_next(container_of(event, struct stream_load, start));
}

static void stream_stop(struct load *load)
{
    struct stream_load *stream = container_of(load, struct stream_load, load);

    stream->stopped = true;
    event_cancel(&stream->start);
}

static void stream_destroy(struct load *load)
{
    struct stream_load *stream = container_of(load, struct stream_load, load);

    free(stream->records);
    free(stream);
}

void stream_start_on(struct load_generators *generators, unsigned vm, struct trace_record *records,
                     size_t count, bool repeats)
{
    static const struct load_ops ops = { stream_stop, stream_destroy };
    struct stream_load *stream = xcalloc(1, sizeof(*stream));

    load_join(&stream->load, &ops, generators, vm, repeats);
    stream->records = records;
    stream->count = count;
    stream->repeats = repeats;
    events_after(generators->port->events, &stream->start, 0, started);
}

bool stream_start(struct load_generators *generators, unsigned vm, struct error *error)
{
    const struct vm_config *config = &generators->scenario->vms.items[vm];
    size_t count;
    struct trace_record *records = stream_read(config, &count, generators->notes, error);

    if (records)
        stream_start_on(generators, vm, records, count, config->job.stream.repeats);
    return records != NULL;
}
