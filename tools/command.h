/* A subcommand is one `struct subcommand` in a file of its own, and one row in commands/all.c. */
#pragma once

#include "bench/run/run.h"

/* A table ends with a zeroed row. */
struct flag {
    const char *name;  /* without the dashes */
    const char *value; /* what help calls its value; NULL for a switch */
    const char *help;
    char letter;
    bool repeats;
};

/* clang-format off */
#define FLAG_JSON { .name = "json", .help = "Print one JSON document, and nothing else" }
#define FLAG_SET { .name = "set", .value = "KEY=VALUE", .repeats = true, \
                   .help = "Override a scenario key, as in vms.db.weight=4; may be repeated" }
#define FLAG_PLUGIN { .name = "plugin", .value = "FILE.so", .repeats = true, \
                      .help = "Load schedulers and drive models; may be repeated" }
#define FLAG_TRACE_OUT { .name = "trace-out", .value = "DIR", \
                         .help = "Write DIR/VM.csv, a row for each request" }
#define FLAG_REPORT { .name = "report", .value = "FILE", \
                      .help = "Also write an HTML page with charts" }
#define FLAG_STORE { .name = "store", .value = "STORE", \
                     .help = "Where data lives: a folder, memory, memory:SIZE or none" }
#define FLAG_ALLOW_OTHER { .name = "allow-other", \
                           .help = "Let other users in, under normal permissions" }
#define FLAG_OUTPUT(value, help) { "output", value, help, .letter = 'o' }
/* clang-format on */

enum { FLAG_LIMIT = 24, ANY_NUMBER = 1 << 30 };

/* A command line, sorted into flags and the rest. */
struct call {
    const struct subcommand *command;
    char *const *words;     /* as typed; ends with NULL */
    const char **arguments; /* likewise */
    unsigned argument_count;
    const char **values[FLAG_LIMIT]; /* for each flag, each ending with NULL */
    int exit_status;                 /* where a command that succeeds wants another than 0 */
    json_t *printed;                 /* under --report, gets what call_print prints */
    struct progress *progress;
};

struct subcommand {
    const char *name;      /* one word, or two as in "trace stats" */
    const char *arguments; /* for help */
    const char *summary;
    const char *details;        /* optional */
    void (*list_choices)(void); /* optional: prints what an argument may be, from its table */
    const char *example;
    const struct flag *flags;
    unsigned least_arguments, most_arguments;
    bool (*run)(struct call *call, struct error *error);
};

/* The commands by task. The lists end with a zeroed row and with NULL. */
extern const struct command_group {
    const char *title;
    const struct subcommand *const *commands;
} command_groups[];

/* `words` are those after the command's name. Whatever follows "--" is an argument. */
bool call_parse(struct call *call, const struct subcommand *command, char *const *words,
                struct error *error);
void call_destroy(struct call *call);

/* The list ends with NULL, and is itself NULL where the command has no such flag. */
const char *const *call_values(const struct call *call, const char *name);

/* The command must have the flag. call_value is NULL where it was not given. */
const char *call_value(const struct call *call, const char *flag);
bool call_has(const struct call *call, const char *flag);

/* The value of FLAG_REPORT, in any command. NULL where it was not given. */
const char *call_report_path(const struct call *call);

/* The command line, for a title. The caller frees it. */
char *call_text(const struct call *call);

/* Parses a flag's value as a scenario's key of that type and range would be parsed. `*field` keeps
 * its value where the flag was not given. */
bool call_parse_flag(const struct call *call, const char *flag, struct key key, void *field,
                     struct error *error);

/* Likewise, for a whole number from `min` to `max`. */
bool call_count(const struct call *call, const char *flag, unsigned min, unsigned max,
                unsigned *count, struct error *error);

/* The document of the scenario that the first argument names, with FLAG_SET applied; or NULL. */
struct node *call_read_scenario(const struct call *call, struct error *error);

/* As --virtual says. */
static inline enum run_clock call_clock(const struct call *call)
{
    return call_has(call, "virtual") ? VIRTUAL_CLOCK : REAL_CLOCK;
}

/* Starts a line of progress, which lasts until the command prints its document or ends. */
struct progress *call_progress(const struct call *call, const char *label);

/* Prints a command's document, as JSON under --json and else through `print`, which may be NULL;
 * then its "warnings" on standard error. It takes the document, and is false if that is NULL. */
bool call_print(const struct call *call, json_t *document, void (*print)(const json_t *document));
void print_warnings(const json_t *document);

#define PROGRAM_SUMMARY "virtual disks that are as slow, and as contended, as a storage stack"

/* As "-o, --output FILE". The caller frees it. */
char *flag_spelling(const struct flag *flag);

void print_overview(FILE *stream);
void print_command_help(const struct subcommand *command);
