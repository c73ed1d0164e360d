#include "emul/steer/action.h"

/* The action points into the other members. */
struct parsed_line {
    struct action action;
    char *text;
    char **words;
    struct node *values;
};

static void parsed_line_destroy(struct parsed_line *parsed)
{
    node_free(parsed->values);
    free(parsed->words);
    free(parsed->text);
}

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

static bool read_values(struct parsed_line *parsed, struct error *error)
{
    struct action *action = &parsed->action;
    const struct verb *verb = action->verb;

    parsed->values = node_new(NODE_MAP, verb->name);
    for (char *const *word = action->words; *word; word++) {
        if (!add_value(verb, parsed->values, *word, error))
            return false;
    }

    const struct key *unset = first_unset_key(verb->keys, parsed->values);

    if (unset && unset->required)
        return usage_error(verb, "missing", unset->name, error);
    return keys_parse(verb->keys, parsed->values, action, error);
}

static bool read_line(struct parsed_line *parsed, const struct scenario *scenario, const char *line,
                      struct error *error)
{
    struct action *action = &parsed->action;
    size_t count = 0;

    parsed->text = xstrdup(line);
    parsed->words = xcalloc(strlen(line) / 2 + 2, sizeof(char *));
    for (char *rest, *word = strtok_r(parsed->text, " \t\r\n", &rest); word;
         word = strtok_r(NULL, " \t\r\n", &rest))
        parsed->words[count++] = word;
    *action = (struct action){ .verb = find_verb(count > 0 ? parsed->words[0] : "", error),
                               .scenario = scenario,
                               .words = parsed->words + 1,
                               .drive = ALL_DRIVES };
    return action->verb && (!action->verb->keys || read_values(parsed, error)) &&
           (!action->verb->check || action->verb->check(action, error));
}

bool action_check(const struct scenario *scenario, const char *line, struct error *error)
{
    struct parsed_line parsed = { 0 };
    bool valid = read_line(&parsed, scenario, line, error);

    parsed_line_destroy(&parsed);
    return valid;
}

bool action_run(struct stack *stack, const char *line, struct error *error)
{
    struct parsed_line parsed = { 0 };
    bool done = read_line(&parsed, stack->scenario, line, error) &&
                parsed.action.verb->apply(&parsed.action, stack, error);

    if (done)
        history_add(&stack->history, NULL, "%s", line);
    parsed_line_destroy(&parsed);
    return done;
}
