/* Actions that steer a running stack. Each is one line of text, the same for `diskbed ctl`, the
 * control file and a scenario's events, and one row in verbs.c.
 */
#pragma once

#include "emul/stack/stack.h"

/* What a line says. Each verb's keys fill the fields that it needs. */
struct action {
    const struct verb *verb;
    const struct scenario *scenario;
    char *const *words; /* after the verb; ends with NULL */

    struct target {
        const char *name;
        bool is_vm;
        unsigned index;
    } target, destination;
    int64_t duration_ns;
    struct fault_rule fault;
    unsigned drive;
    double factor, bytes_per_s;
    bool at_once, whole;
};

/* The words after a verb fill its keys in order, unless they are written KEY=VALUE. The name of
 * a switch alone turns it on. */
struct verb {
    const char *name, *arguments, *help;
    const struct key *keys; /* NULL where the verb reads `words` itself */

    /* Finds what the action names, and checks all that does not depend on the stack's state. */
    bool (*check)(struct action *action, struct error *error);

    /* A refusal changes nothing. */
    bool (*apply)(const struct action *action, struct stack *stack, struct error *error);
};

extern const struct verb verbs[]; /* ends with a zeroed row */

/* Whether the line is an action that makes sense for the scenario. */
bool action_check(const struct scenario *scenario, const char *line, struct error *error);

/* Carries it out at the timeline's present, and enters it in the stack's history. No request ends
 * within the call. */
bool action_run(struct stack *stack, const char *line, struct error *error);
