#include "bench/control/admission/admit.h"

#include <unistd.h>

#include "emul/text/files.h"
#include "emul/text/result.h"
#include "tools/command.h"
#include "tools/output/print.h"

static bool save_database(const struct priority_database *database, const char *path,
                          struct error *error)
{
    AUTO_JSON json_t *document = database_json(database);

    return json_save(path, document, RESULT_DUMP_FLAGS, error);
}

static bool execute(struct call *call, struct error *error)
{
    const char *path = call_value(call, "database");
    struct node *root = call_read_scenario(call, error);
    struct priority_database database = { 0 };
    AUTO_JSON json_t *result = NULL;

    /* A run is long, so a file that cannot be written is found out first. */
    if (root && (!path || ((access(path, F_OK) != 0 || database_load(&database, path, error)) &&
                           check_writable(path, error))))
        result = admit(node_copy(root), &database, call_clock(call),
                       call_progress(call, "admitting"), error);

    bool done = result && (!path || save_database(&database, path, error));

    database_destroy(&database);
    node_free(root);
    return done && call_print(call, json_incref(result), print_admission);
}

const struct subcommand admit_command = {
    .name = "admit",
    .arguments = "SCENARIO",
    .summary = "Run a scenario's jobs where and when PCOS foresees that deadlines will hold",
    .details =
        "Each VM's job, and each request of a stream, runs on the first datastore that accepts\n"
        "it. One that all refuse waits, and is dropped at its deadline. With --database, each\n"
        "run learns from those before. It runs on a mount unless told otherwise.",
    .example = "diskbed admit admission --virtual --database priorities.json",
    .flags =
        (const struct flag[]){
            { .name = "database",
              .value = "FILE",
              .help = "The priority database: read if it is there, and written back" },
            { .name = "virtual", .help = "Run in virtual time" },
            FLAG_SET,
            FLAG_PLUGIN,
            FLAG_JSON,
            { 0 } },
    .least_arguments = 1,
    .most_arguments = 1,
    .run = execute,
};
