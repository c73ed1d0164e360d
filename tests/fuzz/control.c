/* The control file of a daemon that has no mount. Each line is one write; the first finds the stack
 * idle, and the others find it at work. */
#include "fs/daemon/control.h"

#include <errno.h>

#include "bench/run/stack_setup.h"
#include "tests/fuzz/fuzz.h"

enum { WRITE_LIMIT = 16 };

static const char scenario_yaml[] =
    "interval: 10ms\n"
    "datastores:\n"
    "  lun: { drive: { model: fixed, latency: 1ms, capacity: 16MiB }, link: { latency: 9us },\n"
    "         raid: { level: 6, drives: 5, chunk: 16KiB },\n"
    "         cache: { volatile: 1MiB, nonvolatile: 256KiB } }\n"
    "  pair: { raid: { level: 1, drives: 2 }, vmm: { scheduler: pridyn },\n"
    "          drive: { model: hdd, rpm: 7200, capacity: 1GiB, seek: { average: 4ms } } }\n"
    "  flash: { drive: { model: ssd, capacity: 8MiB, channels: 2, dies: 1, pages_per_block: 64 } "
    "}\n"
    "vms:\n"
    "  a: { size: 4MiB, datastore: lun, workload: { clients: 3, read: 50%, size: 24KiB } }\n"
    "  b: { size: 2MiB, datastore: lun, workload: { clients: 2, read: 50%, random: 0% } }\n"
    "  c: { size: 1MiB, datastore: pair, workload: { clients: 2, read: 50% },\n"
    "       job: { data: 1MiB, deadline: 1s } }\n";

/* The linker sends these calls of libfuse's here. */
struct fuse_req {
    struct filesystem *fs;
    unsigned replies;
    int error;
};

void *give_userdata(fuse_req_t req) __asm__("__wrap_fuse_req_userdata");
int note_error(fuse_req_t req, int error) __asm__("__wrap_fuse_reply_err");
int note_write(fuse_req_t req, size_t count) __asm__("__wrap_fuse_reply_write");

void *give_userdata(fuse_req_t req)
{
    return req->fs;
}

int note_error(fuse_req_t req, int error)
{
    req->replies++;
    req->error = error;
    return 0;
}

int note_write(fuse_req_t req, UNUSED size_t count)
{
    return note_error(req, 0);
}

static bool write_line(struct filesystem *fs, const char *line)
{
    static const struct inode control = { .role = ROLE_CONTROL };
    struct handle *handle = control_open(fs, &control);
    struct fuse_req req = { fs };

    control_write(&req, &control, handle, line, strlen(line));
    require(req.replies == 1, "a write got %u replies", req.replies);
    require(req.error != EINVAL || handle->length > 0, "a refusal gives no reason");
    handle_destroy(handle);
    return req.error == 0;
}

static bool write_lines(struct filesystem *fs, const char **lines)
{
    struct error error;
    struct load_generators generators;
    bool done = write_line(fs, lines[0]);

    generators_init(&generators, fs->scenario, &fs->stack->port);
    window_note_arrival(fs);
    for (unsigned vm = 0; vm < fs->scenario->vms.count; vm++)
        require(generators_start_vm(&generators, vm, &error), "%s", error.message);
    for (unsigned i = 1; i < WRITE_LIMIT && lines[i]; i++) {
        done &= write_line(fs, lines[i]);
        run_briefly(fs->stack);
    }
    require_printable(live_result(fs));
    generators_destroy(&generators);
    return done;
}

bool fuzz_control(void)
{
    AUTO_FREE const char **lines = lines_of(INPUT);

    if (!lines[0])
        return false;

    struct error error;
    struct scenario *scenario = scenario_from(node_parse(scenario_yaml, "s.yaml", &error), &error);

    require(scenario, "%s", error.message);

    struct filesystem fs = { scenario, stack_setup(scenario, NULL, &error),
                             .loop = loop_create((int[]){ -1, -1, -1 }) };

    require(store_open(&fs.store, "none", scenario, &error) && filesystem_init(&fs, &error), "%s",
            error.message);

    bool done = write_lines(&fs, lines);

    filesystem_destroy(&fs);
    store_close(&fs.store);
    loop_destroy(fs.loop);
    stack_destroy(fs.stack);
    scenario_free(scenario);
    return done;
}
