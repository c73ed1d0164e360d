#include "bench/formats/fio/value.h"

#include <ctype.h>
#include <math.h>

enum { NESTING_LIMIT = 32 };

struct scanner {
    const char *at;
    enum fio_unit unit;
    unsigned kb_base, depth;
    bool like_bc;
};

static double time_multiplier(const char *suffix, enum fio_unit unit)
{
    static const struct {
        const char *suffix;
        double ns;
    } units[] = { { "us", 1e3 },  { "usec", 1e3 }, { "ms", 1e6 },   { "msec", 1e6 }, { "s", 1e9 },
                  { "sec", 1e9 }, { "m", 60e9 },   { "h", 3600e9 }, { "d", 86400e9 } };

    for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
        if (same_text(suffix, units[i].suffix))
            return units[i].ns;
    }
    return *suffix ? NAN : unit == FIO_SECONDS ? 1e9 : 1e3;
}

static double size_multiplier(const char *suffix, unsigned kb_base)
{
    static const char prefixes[] = "kmgtp";
    const char *prefix = *suffix ? strchr(prefixes, *suffix) : NULL;

    if (!prefix)
        return !*suffix || same_text(suffix, "b") ? 1 : NAN;
    if (same_text(suffix + 1, "ib"))
        kb_base = kb_base == 1024 ? 1000 : 1024;
    else if (suffix[1] && !same_text(suffix + 1, "b") && !same_text(suffix + 1, "i"))
        return NAN;
    return pow(kb_base, (double)(prefix - prefixes + 1));
}

static double take_suffix(struct scanner *scanner)
{
    char suffix[8] = "";

    for (size_t i = 0; i + 1 < sizeof(suffix) && isalpha((unsigned char)*scanner->at); i++)
        suffix[i] = (char)tolower((unsigned char)*scanner->at++);
    if (scanner->unit == FIO_BYTES)
        return size_multiplier(suffix, scanner->kb_base);
    /* Within arithmetic, fio counts in microseconds. */
    return scanner->depth ? time_multiplier(suffix, FIO_MICROSECONDS) / 1e3
                          : time_multiplier(suffix, scanner->unit);
}

static bool take(struct scanner *scanner, char symbol)
{
    const char *next = scanner->at + strspn(scanner->at, " \t");

    if (*next == symbol)
        scanner->at = next + 1;
    return *next == symbol;
}

static double take_sum(struct scanner *scanner);

static double take_term(struct scanner *scanner)
{
    if (take(scanner, '(')) {
        double value = ++scanner->depth > NESTING_LIMIT ? NAN : take_sum(scanner);

        scanner->depth--;
        return take(scanner, ')') ? value : NAN;
    }
    scanner->at += strspn(scanner->at, " \t");
    if (!isdigit((unsigned char)*scanner->at))
        return NAN;

    char *end;
    bool is_hexadecimal = strncasecmp(scanner->at, "0x", 2) == 0;
    double value = scanner->depth && !is_hexadecimal
                       ? strtod(scanner->at, &end)
                       : (double)strtoull(scanner->at, &end, is_hexadecimal ? 16 : 10);

    scanner->at = end;
    return scanner->like_bc ? value : value * take_suffix(scanner);
}

static double take_power(struct scanner *scanner)
{
    double value = take_term(scanner);

    while (take(scanner, '^'))
        value = pow(value, take_term(scanner));
    return value;
}

static double take_product(struct scanner *scanner)
{
    for (double value = take_power(scanner);;) {
        if (take(scanner, '*')) {
            value *= take_power(scanner);
        } else if (take(scanner, '/')) {
            value /= take_power(scanner);
            value = scanner->like_bc ? trunc(value) : value;
        } else if (take(scanner, '%')) {
            value = fmod(value, take_power(scanner));
        } else {
            return value;
        }
    }
}

static double take_sum(struct scanner *scanner)
{
    for (double value = take_product(scanner);;) {
        if (take(scanner, '+'))
            value += take_product(scanner);
        else if (take(scanner, '-'))
            value -= take_product(scanner);
        else
            return value;
    }
}

static double checked(double value)
{
    return value >= 0 && value <= 0x1p60 ? trunc(value) : NAN;
}

double fio_take_value(const char **text, enum fio_unit unit, unsigned kb_base)
{
    struct scanner scanner = { *text, unit, kb_base };
    bool is_arithmetic = **text == '(';
    double value = take_term(&scanner);
    bool has_units = strpbrk(*text, "smhdSMHD") && strpbrk(*text, "smhdSMHD") < scanner.at;

    *text = scanner.at;
    if (is_arithmetic && unit != FIO_BYTES)
        value *= unit == FIO_SECONDS && !has_units ? 1e9 : 1e3;
    return checked(value);
}

char *fio_calculate(const char *text)
{
    struct scanner scanner = { .at = text, .like_bc = true };
    double value = checked(take_sum(&scanner));
    const char *suffix = scanner.at;

    while (isalpha((unsigned char)*scanner.at))
        scanner.at++;
    return isnan(value) || *scanner.at ? NULL : xasprintf("%.0f%s", value, suffix);
}
