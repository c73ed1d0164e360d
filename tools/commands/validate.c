#include "bench/studies/study.h"
#include "tools/command.h"
#include "tools/output/print.h"

static const struct study *find_study(const char *name, struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (const struct study *const *study = studies; *study; study++) {
        if (same_text((*study)->name, name))
            return *study;
        suggestion_offer(&suggestion, (*study)->name);
    }
    return null_bad_input(error, "\"%s\" is no study; %s", name, suggestion_text(&suggestion));
}

static bool execute(struct call *call, struct error *error)
{
    AUTO_JSON json_t *document =
        json_pack("{si s[] s[]}", "format", RESULT_FORMAT, "studies", "warnings");
    AUTO_FREE const struct study **named = xcalloc(call->argument_count + 1, sizeof(*named));
    unsigned seed = 1;

    if (!call_count(call, "seed", 0, 1000000000, &seed, error))
        return false;
    for (unsigned i = 0; i < call->argument_count; i++) {
        if (!(named[i] = find_study(call->arguments[i], error)))
            return false;
    }

    struct study_options options = { .clock = call_clock(call),
                                     .quick = call_has(call, "quick"),
                                     .seed = seed };

    for (const struct study *const *study = named[0] ? named : studies; *study; study++) {
        options.progress = call_progress(call, (*study)->name);

        json_t *findings = study_run(*study, &options, error);

        if (!findings)
            return false;
        json_array_extend(json_at(document, "warnings"), json_at(findings, "warnings"));
        json_array_append_new(json_at(document, "studies"), findings);
    }
    return call_print(call, json_incref(document), print_findings);
}

static void list_studies(void)
{
    puts("\nStudies");
    for (const struct study *const *study = studies; *study; study++)
        printf("  %-21s %s\n", (*study)->name, (*study)->summary);
}

const struct subcommand validate_command = {
    .name = "validate",
    .arguments = "[STUDY...]",
    .summary = "Hold the emulator and the predictors against published figures",
    .details = "With no study it runs them all. It measures on a mount unless told otherwise.",
    .list_choices = list_studies,
    .example = "diskbed validate queueing --virtual --quick",
    .flags =
        (const struct flag[]){ { .name = "virtual", .help = "Measure in virtual time" },
                               { .name = "quick", .help = "Run a small sample of each study" },
                               { .name = "seed", .value = "N", .help = "Draw other random cases" },
                               FLAG_REPORT,
                               FLAG_JSON,
                               { 0 } },
    .most_arguments = ANY_NUMBER,
    .run = execute,
};
