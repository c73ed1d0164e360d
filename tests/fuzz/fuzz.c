#include "tests/fuzz/fuzz.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <unistd.h>
#include <zlib.h>

#include "bench/run/stack_setup.h"
#include "config.h"
#include "emul/steer/timed_events.h"
#include "emul/text/text.h"

enum { FILE_LIMIT = 8, BRIEF_EVENTS = 300 };

const struct fuzz_target fuzz_targets[] = {
    { "scenario", fuzz_scenario },
    { "table", fuzz_table },
    { "trace", fuzz_trace },
    { "job", fuzz_job },
    { "model", fuzz_model },
    { "control", fuzz_control },
    { 0 },
};

/* Every reader opens its files through zlib, and the linker sends that call here. An input that
 * names /dev/tty or a file of the host's must not reach it. */
gzFile real_gzopen(const char *path, const char *mode) __asm__("__real_gzopen64");
gzFile confined_gzopen(const char *path, const char *mode) __asm__("__wrap_gzopen64");

gzFile confined_gzopen(const char *path, const char *mode)
{
    AUTO_FREE char *here = getcwd(NULL, 0);

    if (!strstr(path, "..") &&
        (*path != '/' || starts_with(path, here) || starts_with(path, SOURCE_DIR "/scenarios/")))
        return real_gzopen(path, mode);
    errno = ENOENT;
    return NULL;
}

/* Nothing that is written here need last, and waiting for the disk would take most of the time. */
int skip_fsync(int fd) __asm__("__wrap_fsync");

int skip_fsync(UNUSED int fd)
{
    return 0;
}

void fuzz_fail(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    abort();
}

static void empty_working_folder(void)
{
    DIR *folder = opendir(".");

    require(folder, "the working folder: %m");
    for (const struct dirent *entry; (entry = readdir(folder));)
        unlink(entry->d_name);
    closedir(folder);
}

static void put_bytes(const char *name, const char *data, size_t size)
{
    int file = open(name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

    require(file >= 0 && write(file, data, size) == (ssize_t)size, "%s: %m", name);
    close(file);
}

/* `text` has a zero behind its `size` bytes. */
static void unpack(const char *text, size_t size)
{
    const char *end = text + size;
    char name[32] = INPUT;

    for (unsigned count = 1; count < FILE_LIMIT; count++) {
        const char *mark = memmem(text, end - text, "\n==> ", 5);
        char next[sizeof(name)];
        int length = 0;

        if (!mark || sscanf(mark + 5, "%31[a-z0-9.] <==%n", next, &length) != 1 || length == 0 ||
            *next == '.' || mark[5 + length] != '\n')
            break;
        put_bytes(name, text, mark - text);
        memcpy(name, next, sizeof(name));
        text = mark + 5 + length + 1;
    }
    put_bytes(name, text, end - text);
}

bool fuzz_one(const struct fuzz_target *target, const uint8_t *data, size_t size)
{
    AUTO_FREE char *text = xcalloc(size + 1, 1);

    memcpy(text, data, size);
    setenv("PATH", "/nonexistent", true);
    setenv("DISKBED_NO_URING", "1", true);
    empty_working_folder();
    unpack(text, size);
    return target->run();
}

bool accepted(bool done, const struct error *error)
{
    require(done || (error->kind == ERROR_BAD_INPUT && *error->message), "a refusal of kind %d: %s",
            error->kind, error->message);
    return done;
}

const char **lines_of(const char *path)
{
    struct error ignored;
    AUTO_FREE char *text = text_read_all(path, MiB, &ignored);
    size_t length = text ? strlen(text) : 0;
    const char **lines = xcalloc(length + 1, sizeof(*lines) + 1);
    char *rest = memcpy(lines + length + 1, text ? text : "", length);

    for (const char **line = lines; *rest; line++)
        *line = strsep(&rest, "\n");
    return lines;
}

struct scenario *scenario_with(const char *workload)
{
    AUTO_FREE char *yaml =
        xasprintf("datastores: { lun: { drive: { model: fixed, latency: 1ms } } }\n"
                  "vms: { a: { size: 1GiB, workload: %s } }\ntime_scale: 1000\n",
                  workload);
    struct error error = { 0 };
    struct scenario *scenario = scenario_from(node_parse(yaml, "s.yaml", &error), &error);

    accepted(scenario, &error);
    return scenario;
}

void run_briefly(struct stack *stack)
{
    for (unsigned i = 0; i < BRIEF_EVENTS && events_step(&stack->events, 86400 * NS_PER_S); i++)
        continue;
}

bool simulate_briefly(struct scenario *scenario)
{
    for (unsigned i = 0; i < scenario->datastores.count; i++)
        scenario->datastores.items[i].cache.warm = false;

    struct error error = { 0 };
    struct stack *stack = stack_setup(scenario, NULL, &error);
    struct load_generators generators;
    bool started = true;

    if (!accepted(stack, &error))
        return false;
    generators_init(&generators, scenario, &stack->port);
    timed_events_start(stack);
    for (unsigned vm = 0; started && vm < scenario->vms.count; vm++)
        started = accepted(generators_start_vm(&generators, vm, &error), &error);
    if (started) {
        run_briefly(stack);
        started = accepted(generators.error.kind == ERROR_NONE, &generators.error);
        require_printable(stack_report(stack, "virtual"));
    }
    generators_destroy(&generators);
    stack_destroy(stack);
    return started;
}

void require_printable(json_t *document)
{
    require(json_dumpb(document, NULL, 0, RESULT_DUMP_FLAGS) > 0, "a document cannot be printed");
    json_decref(document);
}
