/* A node in C: agents take turns at a best response to the sites that they have heard of.
 *
 *     cc -o turns examples/c_node/turns.c
 *     pipage run cameras --algorithm exec:./turns
 *
 * turns.py is the same algorithm in Python, and gives the same digest. To need no library, this one leans on
 * how Pipage writes its lines: with no spaces, and with "event" first. It never decodes a name, but hands it
 * back as it came, with its quotes.
 */
#define _POSIX_C_SOURCE 200809L
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TURNS 5

static char *play;       /* the site that it plays, or NULL */
static char **heard;     /* each sender, followed by the site that it last named */
static int heard_count;  /* of those strings */
static int turn;         /* it may move in the rounds that leave this remainder */

static char *next_line(void) {
    static char *line;
    static size_t room;
    if (getline(&line, &room, stdin) < 0) exit(0); /* the run is over */
    return line;
}

/* Where the value of this key begins, or NULL. A quote within a name has a backslash, so it can't match. */
static const char *value_of(const char *line, const char *key) {
    char pattern[32];
    snprintf(pattern, sizeof pattern, ",\"%s\":", key);
    const char *found = strstr(line, pattern);
    return found ? found + strlen(pattern) : NULL;
}

/* A copy of the JSON string at *at, with its quotes. It moves *at to what follows. */
static char *take_string(const char **at) {
    const char *start = *at, *end = start + 1;
    while (*end != '"') end += *end == '\\' ? 2 : 1;
    *at = end + 1;
    return strndup(start, (size_t)(*at - start));
}

static void hear(char *sender, char *site) {
    int n = 0;
    while (n < heard_count && strcmp(heard[n], sender)) n += 2;
    if (n == heard_count) {
        heard = realloc(heard, (size_t)(heard_count += 2) * sizeof *heard);
    } else {
        free(heard[n]);
        free(heard[n + 1]);
    }
    heard[n] = sender;
    heard[n + 1] = site;
}

static void on_start(const char *line) {
    const char *at = value_of(line, "name");
    char *name = take_string(&at);
    for (const char *c = name; *c; c++) {
        if (*c >= '0' && *c <= '9') turn = (10 * turn + *c - '0') % TURNS;
    }
    free(name);
    if ((at = value_of(line, "state"))) { /* a checkpoint: its own site, and then `heard` */
        at++;
        play = take_string(&at);
        while (*at++ == ',') {
            char *sender = take_string(&at);
            at++;
            hear(sender, take_string(&at));
        }
    } else {
        at = value_of(line, "sites") + 1;
        play = take_string(&at);
    }
}

static void best_response(void) {
    printf("{\"call\":\"gains\",\"given\":[");
    for (int n = 1; n < heard_count; n += 2) printf("%s%s", n > 1 ? "," : "", heard[n]);
    printf("]}\n");
    fflush(stdout);
    const char *at = next_line() + strlen("{\"gains\":"); /* {"gains":{"site":0.5,...}} */
    double most = -1;
    while (*at++ != '}') {
        char *site = take_string(&at), *end;
        double gain = strtod(at + 1, &end);
        at = end;
        if (gain > most) {
            most = gain;
            free(play);
            play = site;
        } else {
            free(site);
        }
    }
}

static void on_round(const char *line) {
    if (atoi(value_of(line, "round")) % TURNS == turn) best_response();
    printf("{\"call\":\"play\",\"sites\":[%s]}\n", play);
    printf("{\"call\":\"broadcast\",\"body\":%s}\n", play);
}

static void on_message(const char *line) {
    const char *sender = value_of(line, "sender"), *body = value_of(line, "body");
    char *name = take_string(&sender);
    hear(name, take_string(&body));
}

int main(void) {
    for (;;) {
        const char *line = next_line(), *event = line + strlen("{\"event\":\"");
        int round_ends = !strncmp(event, "step", 4);
        if (!strncmp(event, "start", 5)) on_start(line);
        else if (!strncmp(event, "round", 5)) on_round(line);
        else if (!strncmp(event, "message", 7)) on_message(line);
        printf("{\"call\":\"done\"");
        if (round_ends) {
            printf(",\"state\":[%s", play);
            for (int n = 0; n < heard_count; n++) printf(",%s", heard[n]);
            printf("]");
        }
        printf("}\n");
        fflush(stdout);
    }
}
