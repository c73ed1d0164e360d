#include <ctype.h>

#include "config.h"
#include "emul/text/files.h"
#include "emul/text/text.h"
#include "tools/output/key_sections.h"
#include "tools/package/describe.h"

/* Text as roff, with a newline. What stands between backquotes is bold. */
PRINTF(2) static void write_line(FILE *stream, const char *format, ...)
{
    bool bold = false;

    FORMAT_TEXT(text, format);
    for (const char *at = text; *at; at++) {
        if (*at == '.' && (at == text || at[-1] == '\n'))
            fputs("\\&", stream);
        if (*at == '`')
            fputs((bold = !bold) ? "\\fB" : "\\fR", stream);
        else if (*at == '\\')
            fputs("\\e", stream);
        else if (*at == '-')
            fputs("\\-", stream);
        else if (*at == '\'')
            fputs("\\(aq", stream);
        else
            putc(*at, stream);
    }
    putc('\n', stream);
}

static void write_head(FILE *stream, const char *name, int section, const char *summary)
{
    fputs(".\\\" -*- coding: UTF-8 -*-\n.TH ", stream);
    for (const char *letter = name; *letter; letter++)
        putc(toupper((unsigned char)*letter), stream);
    fprintf(stream, " %d \"\" \"diskbed " VERSION "\"\n.nh\n.ad l\n.SH NAME\n%s \\- ", section,
            name);
    write_line(stream, "%c%s", tolower((unsigned char)*summary), summary + 1);
}

static void write_example(FILE *stream, const char *example)
{
    fputs(".SH EXAMPLE\n.ft CR\n", stream);
    write_line(stream, "%s", example);
    fputs(".ft\n", stream);
}

/* As diskbed-trace-stats. The caller frees it. */
static char *page_name(const struct subcommand *command)
{
    char *name = xasprintf("diskbed-%s", command->name);

    for (char *blank; (blank = strchr(name, ' '));)
        *blank = '-';
    return name;
}

static void write_choices(FILE *stream, const struct subcommand *command)
{
    AUTO_FREE char *text = choices_text(command);

    for (char *rest = text; rest;) {
        char *line = strsep(&rest, "\n");
        size_t indent = strspn(line, " ");
        const char *gap = strstr(line + indent, "  ");

        if (indent == 0 && *line) {
            fputs(".SS\n", stream);
            write_line(stream, "%s", line);
        } else if (indent == 2) {
            fputs(".TP\n", stream);
            write_line(stream, "`%.*s`", gap ? (int)(gap - line) - 2 : -1, line + indent);
            if (gap)
                write_line(stream, "%s", gap + strspn(gap, " "));
        } else if (*line) {
            write_line(stream, "%s", line + indent);
        }
    }
}

static void write_command(FILE *stream, const struct subcommand *command, const char *name)
{
    write_head(stream, name, 1, command->summary);
    fputs(".SH SYNOPSIS\n", stream);
    write_line(stream, "`diskbed %s` %s%s", command->name, command->flags ? "[OPTION...] " : "",
               command->arguments);
    fputs(".SH DESCRIPTION\n", stream);
    write_line(stream, "%s.", command->summary);
    if (command->details)
        write_line(stream, "%s", command->details);
    write_choices(stream, command);
    if (command->flags)
        fputs(".SH OPTIONS\n", stream);
    for (const struct flag *flag = command->flags; flag && flag->name; flag++) {
        AUTO_FREE char *spelling = flag_spelling(flag);

        fputs(".TP\n", stream);
        write_line(stream, "`%s`", spelling);
        write_line(stream, "%s.", flag->help);
    }
    write_example(stream, command->example);
    fputs(".SH SEE ALSO\n", stream);
    write_line(stream, "`diskbed`(1), `diskbed-scenario`(5)");
}

static void write_overview(FILE *stream)
{
    write_head(stream, "diskbed", 1, PROGRAM_SUMMARY);
    fputs(".SH SYNOPSIS\n", stream);
    write_line(stream, "`diskbed` COMMAND [OPTION...] [ARGUMENT...]");
    fputs(".SH DESCRIPTION\n", stream);
    write_line(stream,
               "diskbed mounts a virtual disk for each VM of a scenario, and delays its I/O by an "
               "emulation of a hypervisor's queues, a link, an array cache, RAID and drives. The "
               "same model runs in virtual time, and predictors are calibrated and checked on it.\n"
               "Under `--json` a command prints one JSON document, and nothing else, on standard "
               "output. `diskbed COMMAND --help` tells a command's options.");
    fputs(".SH COMMANDS\n", stream);
    for (const struct command_group *group = command_groups; group->title; group++) {
        fprintf(stream, ".SS %s\n", group->title);
        for (const struct subcommand *const *command = group->commands; *command; command++) {
            AUTO_FREE char *name = page_name(*command);

            fputs(".TP\n", stream);
            write_line(stream, "`%s`(1)\n%s.", name, (*command)->summary);
        }
    }
    fputs(".SH EXIT STATUS\n0 when done, 1 when failed, and 2 for a bad call or input.\n"
          ".SH FILES\n.TP\n",
          stream);
    write_line(stream, "`" PREFIX "/share/diskbed`\nThe shipped scenarios, drives and job files.");
    fputs(".TP\n", stream);
    write_line(stream, "`" PREFIX "/share/doc/diskbed`\nThe manual.");
    write_example(stream, "diskbed run three-vms --report report.html");
    fputs(".SH SEE ALSO\n", stream);
    write_line(stream, "`diskbed`(3), `diskbed-scenario`(5), `fio`(1), `fuse`(4)");
}

/* Without a command, the overview. */
static bool write_page(const char *folder, const struct subcommand *command, struct error *error)
{
    AUTO_FREE char *name = command ? page_name(command) : xstrdup("diskbed");
    AUTO_FREE char *path = xasprintf("%s/%s.1", folder, name);
    struct output output;

    if (!output_open(&output, path, error))
        return false;
    if (command)
        write_command(output.stream, command, name);
    else
        write_overview(output.stream);
    return output_commit(&output, error);
}

bool write_command_pages(const char *folder, struct error *error)
{
    for (const struct command_group *group = command_groups; group->title; group++) {
        for (const struct subcommand *const *command = group->commands; *command; command++) {
            if (!write_page(folder, *command, error))
                return false;
        }
    }
    return write_page(folder, NULL, error);
}

static void write_keys(const struct key_section *section, void *stream)
{
    fputs(".SS\n", stream);
    write_line(stream, "%s", section->title);
    if (section->help)
        write_line(stream, "%s.", section->help);
    for (const struct key *key = section->keys; key->name; key++) {
        AUTO_FREE char *values = key_values_text(key);

        fputs(".TP\n", stream);
        write_line(stream, *values ? "`%s` (%s)" : "`%s`", key->name, values);
        write_line(stream, "%s.", key->help);
        if (key->required)
            write_line(stream, "Required.");
        else if (key->fallback)
            write_line(stream, "The default is %s.", key->fallback);
        if (key->live)
            write_line(stream, "`diskbed ctl` may change it.");
    }
}

bool write_scenario_page(const char *folder, struct error *error)
{
    AUTO_FREE char *path = xasprintf("%s/diskbed-scenario.5", folder);
    struct output output;

    if (!output_open(&output, path, error))
        return false;
    write_head(output.stream, "diskbed-scenario", 5, "The YAML file that describes a testbed");
    fputs(".SH DESCRIPTION\n", output.stream);
    write_line(output.stream,
               "A scenario names datastores, and the VMs whose disks lie on them. `diskbed list` "
               "names the shipped ones, and `diskbed show` prints one with its defaults, ready to "
               "edit. `--set vms.db.weight=4` overrides a key.\n"
               "Quantities carry their units, as 4KiB, 1.5ms, 1Gbit/s, 70%% and 500/s. Paths are "
               "relative to the scenario's file.");
    fputs(".SH KEYS\n", output.stream);
    key_sections_each(write_keys, output.stream);
    fputs(".SH SEE ALSO\n", output.stream);
    write_line(output.stream, "`diskbed`(1), `diskbed-show`(1)");
    return output_commit(&output, error);
}
