/* scpi_match.c - the spellings that SCPI allows for a keyword and for a header. */
#include <string.h>

#include "simulator/instrument/scpi.h"

static bool is_lower(char c)
{
    return c >= 'a' && c <= 'z';
}

static int upper(char c)
{
    return is_lower(c) ? c - 'a' + 'A' : c;
}

static size_t keyword_length(const char *keyword)
{
    return strcspn(keyword, ":[]#|=");
}

bool scpi_is(struct scpi_word word, const char *keyword)
{
    size_t same = 0, short_length = 0;

    while (same < word.length && keyword[same] && upper(word.text[same]) == upper(keyword[same]))
        same++;
    if (same < word.length)
        return false;

    size_t long_length = keyword_length(keyword);
    while (short_length < long_length && !is_lower(keyword[short_length]))
        short_length++;
    return word.length == short_length || word.length == long_length;
}

static bool node_fits(const char *keyword, struct scpi_word node, int *suffix)
{
    if (keyword[keyword_length(keyword)] == '#') {
        int number = 0, weight = 1;

        for (; node.length && weight < 1000; node.length--, weight *= 10) {
            char digit = node.text[node.length - 1];
            if (digit < '0' || digit > '9')
                break;
            number += weight * (digit - '0');
        }
        if (weight > 1 && number == 0)
            return false;
        *suffix = number;
    }
    return scpi_is(node, keyword);
}

/* `at` is NULL once the header is used up. */
static bool nodes_fit(const char *pattern, const char *at, const char *end, int *suffix)
{
    if (!*pattern)
        return !at;

    bool optional = *pattern == '[';
    const char *keyword = pattern + strspn(pattern, "[:");
    const char *rest = keyword + keyword_length(keyword);
    rest += strspn(rest, "#]");

    if (at) {
        const char *colon = memchr(at, ':', (size_t)(end - at));
        struct scpi_word node = { at, (size_t)((colon ? colon : end) - at) };
        int number = *suffix;

        if (node_fits(keyword, node, &number) &&
            nodes_fit(rest, colon ? colon + 1 : NULL, end, &number)) {
            *suffix = number;
            return true;
        }
    }
    return optional && nodes_fit(rest, at, end, suffix);
}

bool scpi_header_fits(const char *pattern, struct scpi_word header, int *suffix)
{
    *suffix = 0;
    return nodes_fit(pattern, header.text, header.text + header.length, suffix);
}
