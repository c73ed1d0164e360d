#include "emul/text/files.h"
#include "tools/command.h"
#include "tools/output/print.h"

static const struct flag *match_flag(const struct subcommand *command, const char *word,
                                     struct error *error)
{
    AUTO_FREE char *typed = xasprintf("%.*s", (int)strcspn(word, "="), word);
    struct suggestion suggestion = { .typed = typed };

    for (const struct flag *flag = command->flags; flag && flag->name; flag++) {
        AUTO_FREE char *spelling = xasprintf("--%s", flag->name);

        if (same_text(typed, spelling) || (flag->letter && typed[1] == flag->letter && !typed[2]))
            return flag;
        suggestion_offer(&suggestion, spelling);
    }
    suggestion_offer(&suggestion, "--help");
    return null_bad_input(error, "%s has no option %s; %s", command->name, typed,
                          suggestion_text(&suggestion));
}

static void append(const char **list, const char *item)
{
    while (*list)
        list++;
    *list = item;
}

/* Takes the flag at `**words` with its value, and leaves `*words` at the last word used. */
static bool take_flag(struct call *call, char *const **words, struct error *error)
{
    const char *word = **words;
    const char *equals = strchr(word, '=');
    const struct flag *flag = match_flag(call->command, word, error);

    if (!flag)
        return false;

    const char **values = call->values[flag - call->command->flags];

    if (!flag->value && equals)
        return bad_input(error, "--%s takes no value; remove \"%s\"", flag->name, equals);
    if (flag->value && !equals && !(*words)[1])
        return bad_input(error, "--%s needs a value; write --%s %s", flag->name, flag->name,
                         flag->value);
    if (flag->value && values[0] && !flag->repeats)
        return bad_input(error, "--%s is given twice; keep one", flag->name);
    append(values, !flag->value ? word : equals ? equals + 1 : *++*words);
    return true;
}

/* The file of -o or --report must be no other word of the command line. */
static bool check_outputs(const struct call *call, struct error *error)
{
    for (const struct flag *flag = call->command->flags; flag && flag->name; flag++) {
        bool is_output = flag->letter == 'o' || same_text(flag->name, "report");
        const char *output = is_output ? call_value(call, flag->name) : NULL;

        for (size_t i = 0; output && i <= FLAG_LIMIT; i++) {
            for (const char **other = i < FLAG_LIMIT ? call->values[i] : call->arguments; *other;
                 other++) {
                if (*other != output && is_same_file(output, *other))
                    return bad_input(error, "%s is the input itself; choose another %s", output,
                                     flag->letter ? "-o" : "--report");
            }
        }
    }
    return true;
}

bool call_parse(struct call *call, const struct subcommand *command, char *const *words,
                struct error *error)
{
    size_t count = 0;
    bool flags_ended = false;

    while (words[count])
        count++;
    *call = (struct call){ .command = command,
                           .words = words,
                           .arguments = xcalloc(count + 1, sizeof(char *)),
                           .printed = json_object(),
                           .progress = xcalloc(1, sizeof(struct progress)) };
    for (size_t i = 0; i < FLAG_LIMIT; i++)
        call->values[i] = xcalloc(count + 1, sizeof(char *));
    for (; *words; words++) {
        if (flags_ended || (*words)[0] != '-' || !(*words)[1])
            call->arguments[call->argument_count++] = *words;
        else if (same_text(*words, "--"))
            flags_ended = true;
        else if (!take_flag(call, &words, error))
            return false;
    }
    if (call->argument_count < command->least_arguments)
        return bad_input(error, "an argument is missing; write diskbed %s %s", command->name,
                         command->arguments);
    if (call->argument_count > command->most_arguments)
        return bad_input(error, "\"%s\" is an argument too many; write diskbed %s %s",
                         call->arguments[command->most_arguments], command->name,
                         command->arguments);
    return check_outputs(call, error);
}

void call_destroy(struct call *call)
{
    for (size_t i = 0; i < FLAG_LIMIT; i++)
        free(call->values[i]);
    free(call->arguments);
    json_decref(call->printed);
    progress_end(call->progress);
    free(call->progress);
}

const char *const *call_values(const struct call *call, const char *name)
{
    for (const struct flag *flag = call->command->flags; flag && flag->name; flag++) {
        if (same_text(flag->name, name))
            return call->values[flag - call->command->flags];
    }
    return NULL;
}

const char *call_value(const struct call *call, const char *flag)
{
    return call_values(call, flag)[0];
}

bool call_has(const struct call *call, const char *flag)
{
    return call_value(call, flag) != NULL;
}

const char *call_report_path(const struct call *call)
{
    return call_values(call, "report") ? call_value(call, "report") : NULL;
}

char *call_text(const struct call *call)
{
    char *text = xasprintf("diskbed %s", call->command->name);

    for (char *const *word = call->words; *word; word++)
        text_append(&text, strpbrk(*word, " \t{*") ? " '%s'" : " %s", *word);
    return text;
}

bool call_parse_flag(const struct call *call, const char *flag, struct key key, void *field,
                     struct error *error)
{
    AUTO_FREE char *origin = xasprintf("--%s", flag);
    struct node value = { .text = (char *)call_value(call, flag), .file = origin };

    return !value.text || key_parse(&key, &value, field, error);
}

bool call_count(const struct call *call, const char *flag, unsigned min, unsigned max,
                unsigned *count, struct error *error)
{
    return call_parse_flag(call, flag, (struct key){ .type = KEY_COUNT, .min = min, .max = max },
                           count, error);
}

struct node *call_read_scenario(const struct call *call, struct error *error)
{
    return scenario_read(call->arguments[0], call_values(call, "set"), error);
}

struct progress *call_progress(const struct call *call, const char *label)
{
    progress_end(call->progress);
    progress_start(call->progress, label);
    return call->progress;
}

void print_warnings(const json_t *document)
{
    json_for_each (warning, json_object_get(document, "warnings"))
        fprintf(stderr, "warning: %s\n", json_string_value(warning));
}

bool call_print(const struct call *call, json_t *document, void (*print)(const json_t *document))
{
    progress_end(call->progress);
    if (!document)
        return false;
    if (call_has(call, "json"))
        print_json(document);
    else if (print)
        print(document);
    fflush(stdout);
    print_warnings(document);
    if (call_report_path(call))
        json_object_update(call->printed, document);
    json_decref(document);
    return true;
}
