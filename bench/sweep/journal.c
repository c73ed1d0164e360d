#include "bench/sweep/journal.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { JOURNAL_FORMAT = 2 };

/* One write, so that the lines of several threads do not mix. */
static bool append(const struct journal *journal, const char *line, struct error *error)
{
    errno = ENOSPC; /* what a short write means */
    return write(journal->file, line, strlen(line)) == (ssize_t)strlen(line) ||
           failure(error, "%s: %m", journal->path);
}

static bool take_run(struct journal *journal, json_t *run)
{
    json_int_t number = json_integer_value(json_at(run, "run"));

    if (number < 1 || (size_t)number > journal->run_count || !json_is_string(json_at(run, "rows")))
        return false;
    json_decref(journal->runs[number - 1]);
    journal->runs[number - 1] = json_incref(run);
    return true;
}

/* Gives how many bytes are good, or -1 if they belong to another sweep. */
static off_t take_up(struct journal *journal, const char *heading)
{
    FILE *stream = fopen(journal->path, "re");
    AUTO_FREE char *line = NULL;
    size_t capacity = 0;
    off_t good_bytes = 0;

    if (!stream)
        return -1;
    for (ssize_t length; (length = getline(&line, &capacity, stream)) > 0; good_bytes += length) {
        AUTO_JSON json_t *run = json_loads(line, 0, NULL);

        if (good_bytes == 0 && !starts_with(heading, line))
            good_bytes = -1;
        if (good_bytes < 0 || line[length - 1] != '\n' || (good_bytes && !take_run(journal, run)))
            break;
    }
    fclose(stream);
    return good_bytes;
}

static bool claim(struct journal *journal, const char *heading, struct error *error)
{
    /* Some network filesystems have no locks, which is no reason to stop. */
    if (flock(journal->file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return bad_input(error, "%s: another sweep is writing this table; choose another -o",
                         journal->path);

    off_t good_bytes = take_up(journal, heading);

    if (good_bytes < 0)
        return bad_input(error,
                         "%s holds the unfinished runs of another sweep; repeat that sweep's "
                         "command to finish it, or remove the file, or choose another -o",
                         journal->path);
    if (ftruncate(journal->file, good_bytes) != 0)
        return failure(error, "%s: %m", journal->path);
    return good_bytes > 0 || append(journal, heading, error);
}

bool journal_open(struct journal *journal, const char *table_path, uint64_t fingerprint,
                  size_t run_count, struct error *error)
{
    AUTO_FREE char *heading =
        xasprintf("{\"format\":%d,\"sweep\":\"%016" PRIx64 "\"}\n", JOURNAL_FORMAT, fingerprint);
    struct stat table;

    *journal = (struct journal){ .file = -1,
                                 .run_count = run_count,
                                 .runs = xcalloc(run_count, sizeof(json_t *)) };
    if (starts_with(table_path, "/dev/std") ||
        (stat(table_path, &table) == 0 && !S_ISREG(table.st_mode)))
        return true;
    journal->path = xasprintf("%s.partial", table_path);
    journal->file = open(journal->path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);
    if (journal->file < 0)
        return bad_input(error, "cannot write %s: %m", journal->path);
    if (claim(journal, heading, error))
        return true;
    close(journal->file);
    journal->file = -1;
    return false;
}

bool journal_add(struct journal *journal, json_t *run, struct error *error)
{
    if (!take_run(journal, run))
        return failure(error, "a name or a value is not UTF-8; rename it");

    AUTO_FREE char *text = json_dumps(run, JSON_COMPACT);
    AUTO_FREE char *line = xasprintf("%s\n", text);

    return !journal->path || append(journal, line, error);
}

void journal_close(struct journal *journal, bool table_is_whole)
{
    bool is_empty = true;

    for (size_t i = 0; i < journal->run_count; i++) {
        is_empty &= !journal->runs[i];
        json_decref(journal->runs[i]);
    }
    if (journal->file >= 0) {
        if (table_is_whole || is_empty)
            unlink(journal->path);
        close(journal->file);
    }
    free(journal->runs);
    free(journal->path);
}
