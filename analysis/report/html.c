#include "analysis/report/html.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/printable.h"
#include "lib/text.h"

static const char *replacement(unsigned char byte)
{
    switch (byte) {
    case '&':
        return "&amp;";
    case '<':
        return "&lt;";
    case '>':
        return "&gt;";
    case '"':
        return "&quot;";
    case '\'':
        return "&#39;";
    case '\r':
        return "";
    case '\n':
    case '\t':
        return NULL;
    default:
        return is_low_control(byte) ? "?" : NULL;
    }
}

void html_text(FILE *out, const char *text)
{
    size_t size = strlen(text) + 1;
    char *valid = alloc_array(size, 1);

    text_print(valid, size, "%s", text);
    for (const unsigned char *in = (const unsigned char *)valid; *in; in++) {
        if (is_high_control(in[0], in[1])) {
            fputc('?', out);
            in++;
        } else if (replacement(*in)) {
            fputs(replacement(*in), out);
        } else {
            fputc(*in, out);
        }
    }
    free(valid);
}

void html_element(FILE *out, const char *tag, const char *format, ...)
{
    va_list args;
    char *text;

    va_start(args, format);
    if (vasprintf(&text, format, args) < 0)
        abort(); /* out of memory */
    va_end(args);
    fprintf(out, "<%s>", tag);
    html_text(out, text);
    fprintf(out, "</%.*s>\n", (int)strcspn(tag, " "), tag);
    free(text);
}

void html_sentence(FILE *out, const char *tag, const char *text)
{
    if (!*text)
        return;

    /* A first word such as load1 or cell.csv is a name, and keeps its case. */
    bool plain = strchr(" ,'", text[strspn(text, "abcdefghijklmnopqrstuvwxyz")]);
    html_element(out, tag, "%c%s%s", plain ? toupper((unsigned char)*text) : *text, text + 1,
                 strchr(".?!", text[strlen(text) - 1]) ? "" : ".");
}

void html_table(FILE *out, const char *attributes, const char *titles)
{
    fprintf(out, "<div class='wide'><table %s><thead><tr>", attributes);
    for (const char *title = titles; *title; title += *title == '|') {
        int length = (int)strcspn(title, "|");

        html_element(out, "th scope='col'", "%.*s", length, title);
        title += length;
    }
    fputs("</tr></thead><tbody>\n", out);
}

void html_table_end(FILE *out)
{
    fputs("</tbody></table></div>\n", out);
}
