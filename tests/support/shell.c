#include "tests/support/shell.h"

#include <sys/wait.h>
#include <unistd.h>

#include "config.h"

enum { COMMAND_LIMIT = 16384 };

#define FORMAT_COMMAND(command, format)                                                            \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        vsnprintf(command, sizeof(command), format, arguments);                                    \
        va_end(arguments);                                                                         \
    } while (0)

static const char *take_content(FILE *file)
{
    long size = lseek(fileno(file), 0, SEEK_END);
    char *content = keep(xcalloc(size + 1, 1));

    check(pread(fileno(file), content, size, 0) == size, "cannot read a command's output");
    fclose(file);
    return content;
}

/* Output goes to files, since a daemon left running would hold a pipe open. */
static struct outcome execute(const char *command)
{
    FILE *out = tmpfile();
    FILE *err = tmpfile();
    int status = 0;

    check(out && err, "cannot make a temporary file");
    fflush(NULL);

    pid_t child = fork();

    if (child == 0) {
        setenv("PATH", xasprintf("%s:%s:/usr/sbin:/sbin", BUILD_DIR, getenv("PATH")), true);
        unsetenv("LD_LIBRARY_PATH"); /* meson's, which would hide an installed library */
        dup2(fileno(out), STDOUT_FILENO);
        dup2(fileno(err), STDERR_FILENO);
        if (freopen("/dev/null", "r", stdin))
            execlp("timeout", "timeout", "-k", "5", "180", "bash", "-eo", "pipefail", "-c", command,
                   NULL);
        _exit(127);
    }
    waitpid(child, &status, 0);
    return (struct outcome){ WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
                             take_content(out), take_content(err) };
}

static struct outcome expect(int status, const char *command)
{
    struct outcome outcome = execute(command);

    check(outcome.status == status, "`%s` gave status %d, not %d: %.3000s%.1000s", command,
          outcome.status, status, outcome.err, outcome.out);
    return outcome;
}

struct outcome shell(const char *format, ...)
{
    char command[COMMAND_LIMIT];

    FORMAT_COMMAND(command, format);
    return execute(command);
}

const char *shell_ok(const char *format, ...)
{
    char command[COMMAND_LIMIT];

    FORMAT_COMMAND(command, format);
    return expect(0, command).out;
}

json_t *shell_json(const char *format, ...)
{
    char command[COMMAND_LIMIT];
    json_error_t problem;

    FORMAT_COMMAND(command, format);

    json_t *document = json_loads(expect(0, command).out, 0, &problem);

    check(document, "`%s` printed no JSON: %s", command, problem.text);
    return keep_json(document);
}

void shell_fails(int status, const char *message, const char *format, ...)
{
    char command[COMMAND_LIMIT];

    FORMAT_COMMAND(command, format);

    struct outcome outcome = expect(status, command);

    assert_contains(outcome.err, message);
}

void need_program(const char *name)
{
    if (shell("command -v %s", name).status != 0)
        skip();
}

void need_fuse(void)
{
    if (access("/dev/fuse", R_OK | W_OK) != 0)
        skip();
}

void need_root(void)
{
    if (geteuid() != 0)
        skip();
}

void need_mount_namespace(void)
{
    if (shell("unshare -m true").status != 0)
        skip();
}
