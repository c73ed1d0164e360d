#include "bench/formats/trace/blktrace.h"

#include <byteswap.h>
#include <glob.h>
#include <inttypes.h>
#include <linux/blktrace_api.h>
#include <unistd.h>
#include <zlib.h>

#include "emul/text/files.h"
#include "emul/text/result.h"

#define SET_MARK ".blktrace."

enum { MINOR_BITS = 20, ACTION_MASK = 0xff, VERSION_MASK = 0xff, OLDEST_VERSION = 6 };

struct cpu_file {
    const char *path;
    gzFile file;
    uint64_t events;
    bool cut_short;
    struct blk_io_trace next;
};

/* Invariant: a file is in `by_time` exactly if its `next` holds an event not yet given. */
struct blktrace_reader {
    glob_t paths;
    struct cpu_file *files;
    size_t count;
    struct heap by_time;
    uint64_t given;
    uint32_t named_device;
    char device[24];
};

/* The length of NAME in NAME.blktrace.N or NAME.blktrace.N.gz; -1 for any other path. */
static ptrdiff_t set_name_length(const char *path)
{
    for (const char *mark = path; (mark = strstr(mark, SET_MARK)); mark++) {
        const char *cpu = mark + strlen(SET_MARK);
        const char *rest = cpu + strspn(cpu, "0123456789");

        if (rest > cpu && (!*rest || same_text(rest, ".gz")))
            return mark - path;
    }
    return -1;
}

bool blktrace_same_set(const char *path, const char *other)
{
    ptrdiff_t length = set_name_length(path);

    return length >= 0 && length == set_name_length(other) && !strncmp(path, other, length);
}

/* The first `length` bytes of `path`, taken literally, and then a pattern. */
static void find_paths(const char *path, size_t length, const char *pattern, glob_t *paths)
{
    AUTO_FREE char *escaped = xcalloc(2 * length + strlen(pattern) + 1, 1);
    char *end = escaped;

    for (size_t i = 0; i < length; i++) {
        if (strchr("*?[\\", path[i]))
            *end++ = '\\';
        *end++ = path[i];
    }
    stpcpy(end, pattern);
    glob(escaped, 0, NULL, paths);
}

static bool is_gzipped_name(const char *path)
{
    return strlen(path) > 3 && same_text(path + strlen(path) - 3, ".gz");
}

/* A gzipped copy beside its original must not count twice. */
static bool belongs_to_set(const char *path)
{
    AUTO_FREE char *plain = xstrdup(path);

    if (is_gzipped_name(path)) {
        *strrchr(plain, '.') = '\0';
        if (access(plain, F_OK) == 0)
            return false;
    }
    return set_name_length(path) >= 0;
}

static void reader_close(void *state)
{
    struct blktrace_reader *reader = state;

    for (size_t i = 0; i < reader->count; i++) {
        if (reader->files[i].file)
            gzclose(reader->files[i].file);
    }
    heap_destroy(&reader->by_time);
    globfree(&reader->paths);
    free(reader->files);
    free(reader);
}

/* A reader that knows its files, which may be none, and has opened nothing. */
static struct blktrace_reader *reader_for(const char *path)
{
    struct blktrace_reader *reader = xcalloc(1, sizeof(*reader));
    ptrdiff_t length = set_name_length(path);
    bool exists = access(path, F_OK) == 0;
    bool alone = exists && length < 0 && !is_folder(path);

    if (is_folder(path))
        find_paths(path, strlen(path), "/*" SET_MARK "*", &reader->paths);
    else if (exists && !alone)
        find_paths(path, length, SET_MARK "*", &reader->paths);
    else
        find_paths(path, strlen(path), alone ? "" : SET_MARK "*", &reader->paths);
    reader->files = xcalloc(reader->paths.gl_pathc + 1, sizeof(*reader->files));
    for (size_t i = 0; i < reader->paths.gl_pathc; i++) {
        if (alone || belongs_to_set(reader->paths.gl_pathv[i]))
            reader->files[reader->count++].path = reader->paths.gl_pathv[i];
    }
    return reader;
}

static bool is_magic(uint32_t magic)
{
    return (magic & ~VERSION_MASK) == BLK_IO_TRACE_MAGIC;
}

/* An idle CPU leaves an empty file, so the first file with content decides. */
static bool claims(const char *path)
{
    if (is_pipe(path))
        return false;

    struct blktrace_reader *reader = reader_for(path);
    uint32_t magic = 0;

    for (size_t i = 0; i < reader->count && magic == 0; i++) {
        gzFile file = gzopen(reader->files[i].path, "rbe");

        if (file) {
            gzread(file, &magic, sizeof(magic));
            gzclose(file);
        }
    }
    reader_close(reader);
    return is_magic(magic) || is_magic(bswap_32(magic));
}

static void swap_bytes(struct blk_io_trace *event)
{
    event->magic = bswap_32(event->magic);
    event->time = bswap_64(event->time);
    event->sector = bswap_64(event->sector);
    event->bytes = bswap_32(event->bytes);
    event->action = bswap_32(event->action);
    event->device = bswap_32(event->device);
    event->pdu_len = bswap_16(event->pdu_len);
}

static bool end_file(struct cpu_file *cpu, bool within_event, struct error *error)
{
    int code;

    gzerror(cpu->file, &code);
    cpu->cut_short = within_event;
    if (code == Z_ERRNO)
        return bad_input(error, "%s: %m", cpu->path);
    return code == Z_OK ||
           bad_input(error, "%s: the gzip data is damaged or cut short; copy the file again",
                     cpu->path);
}

/* Reads the file's next event, if it has one, and puts the file in its place. */
static bool refill(struct blktrace_reader *reader, struct cpu_file *cpu, struct error *error)
{
    struct blk_io_trace *event = &cpu->next;
    char payload[UINT16_MAX];
    int count = gzread(cpu->file, event, sizeof(*event));

    if (count < (int)sizeof(*event))
        return end_file(cpu, count > 0, error);
    cpu->events++;
    if (!is_magic(event->magic))
        swap_bytes(event);
    if (!is_magic(event->magic) || event->time > INT64_MAX)
        return bad_input(error, "%s: event %" PRIu64 " is damaged; record or copy the trace again",
                         cpu->path, cpu->events);
    if ((event->magic & VERSION_MASK) < OLDEST_VERSION ||
        (event->magic & VERSION_MASK) > BLK_IO_TRACE_VERSION)
        return bad_input(error, "%s: blktrace version %u is unknown; give blkparse's text of it",
                         cpu->path, event->magic & VERSION_MASK);
    if (event->pdu_len > 0 && gzread(cpu->file, payload, event->pdu_len) < event->pdu_len)
        return end_file(cpu, true, error);
    heap_push(&reader->by_time, (int64_t)event->time, cpu);
    return true;
}

static void *reader_open(const char *path, struct error *error)
{
    struct blktrace_reader *reader = reader_for(path);
    bool opened = reader->count > 0 || bad_input(error, "%s: there is no such blktrace file", path);

    for (struct cpu_file *cpu = reader->files; opened && cpu->path; cpu++) {
        cpu->file = gzopen(cpu->path, "rbe");
        opened = cpu->file ? refill(reader, cpu, error) : bad_input(error, "%s: %m", cpu->path);
    }
    if (opened)
        return reader;
    reader_close(reader);
    return NULL;
}

static bool has(const struct blk_io_trace *raw, uint32_t category)
{
    return (raw->action >> BLK_TC_SHIFT & category) != 0;
}

static bool kind_of(const struct blk_io_trace *raw, enum event_kind *kind)
{
    static const uint32_t actions[] = { [EVENT_QUEUE] = BLK_TA_QUEUE,
                                        [EVENT_ISSUE] = BLK_TA_ISSUE,
                                        [EVENT_REQUEUE] = BLK_TA_REQUEUE,
                                        [EVENT_COMPLETE] = BLK_TA_COMPLETE };

    for (*kind = EVENT_QUEUE; *kind <= EVENT_COMPLETE; ++*kind) {
        if ((raw->action & ACTION_MASK) == (actions[*kind] & ACTION_MASK))
            return !has(raw, BLK_TC_NOTIFY);
    }
    return false;
}

/* A command that is passed through to the device has a length, but no place on the disk. */
static void take_range(const struct blk_io_trace *raw, struct trace_record *record)
{
    record->op = has(raw, BLK_TC_DISCARD) ? IO_DISCARD
                 : has(raw, BLK_TC_WRITE) ? IO_WRITE
                                          : IO_READ;
    if (raw->bytes == 0 && has(raw, BLK_TC_FLUSH))
        record->op = IO_FLUSH;
    if (!has(raw, BLK_TC_PC) && raw->sector <= TRACE_OFFSET_LIMIT / SECTOR_BYTES) {
        record->offset = raw->sector * SECTOR_BYTES;
        record->bytes = raw->bytes;
    }
}

static enum outcome_of_read read_event(void *state, struct trace_event *event, struct error *error)
{
    struct blktrace_reader *reader = state;

    if (reader->by_time.count == 0)
        return READ_END;

    struct cpu_file *cpu = heap_pop(&reader->by_time);
    struct blk_io_trace raw = cpu->next;

    event->record.line = ++reader->given;
    if (!refill(reader, cpu, error))
        return READ_FAULT;
    if (!kind_of(&raw, &event->kind))
        return READ_NOTHING;
    if (raw.device != reader->named_device || !reader->device[0])
        snprintf(reader->device, sizeof(reader->device), "%u,%u", raw.device >> MINOR_BITS,
                 raw.device & ((1U << MINOR_BITS) - 1));
    reader->named_device = raw.device;
    event->device = reader->device;
    event->record.time_ns = (int64_t)raw.time;
    take_range(&raw, &event->record);
    return READ_EVENT;
}

static void warn(const void *state, json_t *result)
{
    const struct blktrace_reader *reader = state;

    for (const struct cpu_file *cpu = reader->files; cpu->path; cpu++) {
        if (cpu->cut_short)
            result_warn(result, "%s is cut short within its last event, which is left out",
                        cpu->path);
    }
}

const struct trace_format blktrace_format = {
    .name = "blktrace",
    .title = "a binary blktrace",
    .claims = claims,
    .open = reader_open,
    .read = read_event,
    .warn = warn,
    .close = reader_close,
    .writer = &blktrace_writer,
};
