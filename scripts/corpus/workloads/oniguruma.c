// Finds every match of some patterns in the text at the start of standard input.
#include <oniguruma.h>
#include <stdio.h>
#include <string.h>

static const char *const patterns[] = {
    "sqlite3_\\w+\\(",
    "(?i)\\b(database|statement|cursor)s?\\b",
    "\\b(\\w+)\\s+\\1\\b",
    "(?<=#define )[A-Z_]+\\s+(0x\\h+|\\d+)",
    "(?<round>\\((?:[^()]|\\g<round>)*+\\))",
    "\\p{Upper}\\p{Lower}{3,9}?(?=[.,])",
    "^\\*\\* .{60,}$",
};

int main(void) {
    static UChar text[200000];
    UChar *end = text + fread(text, 1, sizeof text, stdin);
    OnigEncoding encoding = ONIG_ENCODING_UTF8;
    onig_initialize(&encoding, 1);
    OnigRegion *match = onig_region_new();
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++) {
        const UChar *pattern = (const UChar *)patterns[i];
        regex_t *regex;
        OnigErrorInfo error;
        if (onig_new(&regex, pattern, pattern + strlen(patterns[i]), ONIG_OPTION_NONE, encoding,
                     ONIG_SYNTAX_RUBY, &error))
            return 1;
        for (UChar *at = text; onig_search(regex, text, end, at, end, match, 0) >= 0;) {
            printf("%zu %d %d\n", i, match->beg[0], match->end[0]);
            at = text + match->end[0];
        }
        onig_free(regex);
    }
    return end == text;
}
