#include "emul/steer/action.h"

static const struct verb *find_verb(const char *name, struct error *error)
{
    struct suggestion suggestion = { .typed = name };

    for (const struct verb *verb = verbs; verb->name; verb++) {
        if (same_text(verb->name, name))
            return verb;
        suggestion_offer(&suggestion, verb->name);
    }
    return null_bad_input(error, "\"%s\" is no action; %s", name, suggestion_text(&suggestion));
}

static bool usage_error(const struct verb *verb, const char *problem, const char *word,
                        struct error *error)
{
    return bad_input(error, "\"%s\" is %s; write: %s %s", word, problem, verb->name,
                     verb->arguments);
}

static const struct key *first_unset_key(const struct key *keys, const struct node *values)
{
    while (keys->name && (keys->type == KEY_BOOL || node_get(values, keys->name)))
        keys++;
    return keys->name ? keys : NULL;
}

static bool add_value(const struct verb *verb, struct node *values, const char *word,
                      struct error *error)
{
    const struct key *unset = first_unset_key(verb->keys, values);
    const struct key *named = keys_find(verb->keys, word);
    AUTO_FREE char *name = xstrdup(word);
    char *equals = strchr(name, '=');
    const char *key = name;
    const char *text = word;

    if (equals) {
        *equals = '\0';
        text = equals + 1;
    } else if (named && named->type == KEY_BOOL && !(unset && unset->required)) {
        text = "true";
    } else if (unset) {
        key = unset->name;
    } else {
        return usage_error(verb, "a word too many", word, error);
    }
    if (node_get(values, key))
        return usage_error(verb, "given twice", key, error);
    node_append(values, key, node_new_scalar(text, verb->name));
    return true;
}

/* The action's texts point into `values`, an empty map. */
static bool read_values(struct action *action, struct node *values, struct error *error)
{
    const struct verb *verb = action->verb;

    for (char *const *word = action->words; *word; word++) {
        if (!add_value(verb, values, *word, error))
            return false;
    }

    const struct key *unset = first_unset_key(verb->keys, values);

    if (unset && unset->required)
        return usage_error(verb, "missing", unset->name, error);
    return keys_parse(verb->keys, values, action, error);
}

/* Checks the line, and carries it out if there is a `stack`. */
static bool interpret(const struct scenario *scenario, struct stack *stack, const char *line,
                      struct error *error)
{
    AUTO_FREE char *text = xstrdup(line);
    AUTO_FREE char **words = xcalloc(strlen(line) / 2 + 2, sizeof(char *));
    size_t count = 0;

    for (char *rest, *word = strtok_r(text, " \t\r\n", &rest); word;
         word = strtok_r(NULL, " \t\r\n", &rest))
        words[count++] = word;

    const struct verb *verb = find_verb(count > 0 ? words[0] : "", error);

    if (!verb)
        return false;

    struct action action = { verb, scenario, words + 1, .drive = ALL_DRIVES };
    struct node *values = node_new(NODE_MAP, verb->name);
    bool done = (!verb->keys || read_values(&action, values, error)) &&
                (!verb->check || verb->check(&action, error)) &&
                (!stack || verb->apply(&action, stack, error));

    node_free(values);
    return done;
}

bool action_check(const struct scenario *scenario, const char *line, struct error *error)
{
    return interpret(scenario, NULL, line, error);
}

bool action_run(struct stack *stack, const char *line, struct error *error)
{
    if (!interpret(stack->scenario, stack, line, error))
        return false;
    history_add(&stack->history, NULL, "%s", line);
    return true;
}
