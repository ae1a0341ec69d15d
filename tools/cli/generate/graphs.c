/* The kinds of generated graph. The order in which random numbers are drawn is part of each. */
#include <stdio.h>
#include <stdlib.h>

#include "tools/cli/generate/generator.h"

#define MOST_TARGETS 512
#define COMMUNITY 64
#define EXACTLY_ONE 0 /* in place of a mean number of targets */

/* The nodes of one label, whose ids run on from `first`. */
typedef struct {
    const char *label;
    uint64_t count, first;
} population;

static int ascending(const void *a, const void *b) {
    uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

static size_t sort_distinct(uint64_t *values, size_t count) {
    size_t kept = 0;
    qsort(values, count, sizeof *values, ascending);
    for (size_t i = 0; i < count; i++)
        if (!kept || values[kept - 1] != values[i]) values[kept++] = values[i];
    return kept;
}

static void write_nodes(generator *g, population nodes) {
    char header[64];
    snprintf(header, sizeof header, "id:ID(%s)", nodes.label);
    output *file = begin_file(g, nodes.label, header);
    for (uint64_t i = 0; going(g, file, i, nodes.count); i++) put_number(file, nodes.first + i, '\n');
    end_file(g, file);
}

static output *begin_edges(generator *g, population from, const char *type, population to) {
    char name[96], header[96];
    snprintf(name, sizeof name, "%s_%s_%s", from.label, type, to.label);
    snprintf(header, sizeof header, ":START_ID(%s),:END_ID(%s)", from.label, to.label);
    return begin_file(g, name, header);
}

/* Each source gets a heavy-tailed number of distinct targets, chosen by popularity. */
static void write_fans(generator *g, population from, const char *type, population to, uint64_t mean) {
    uint64_t targets[MOST_TARGETS];
    output *file = begin_edges(g, from, type, to);
    for (uint64_t i = 0; going(g, file, i, from.count); i++) {
        size_t count = mean == EXACTLY_ONE ? 1 : random_count(g, mean, MOST_TARGETS);
        for (size_t j = 0; j < count; j++) targets[j] = scatter(random_popular(g, to.count), to.count);
        count = sort_distinct(targets, count);
        for (size_t j = 0; j < count; j++) put_pair(file, from.first + i, to.first + targets[j]);
    }
    end_file(g, file);
}

/* A simple graph with random directions. A person knows earlier ones: half of them from the same community,
 * and half by popularity. Ends the file. */
static void write_friendships(generator *g, output *file, uint64_t people, uint64_t mean) {
    uint64_t friends[MOST_TARGETS];
    for (uint64_t i = 1; going(g, file, i, people); i++) {
        size_t count = 1 + random_count(g, mean, 500);
        for (size_t j = 0; j < count; j++)
            friends[j] = i % COMMUNITY && random_coin(g) ? i - 1 - random_below(g, i % COMMUNITY)
                                                         : random_popular(g, random_popular(g, i) + 1);
        count = sort_distinct(friends, count);
        for (size_t j = 0; j < count; j++) {
            uint64_t person = scatter(i, people), other = scatter(friends[j], people);
            bool outward = random_coin(g);
            put_pair(file, outward ? person : other, outward ? other : person);
        }
    }
    end_file(g, file);
}

/* Three clubs of about 2,000 members each are second labels. */
void generate_social(generator *g, uint64_t people) {
    static const char *const labels[] = {"Person;SIGA,", "Person;SIGB,", "Person;SIGC,", "Person,"};
    output *file = begin_file(g, "person", "id:ID(Person),:LABEL,age:int,city:int");
    for (uint64_t i = 0; going(g, file, i, people); i++) {
        uint64_t club = random_below(g, people) / 2000;
        put_number(file, i, ',');
        write_text(&file->text, labels[club < 3 ? club : 3]);
        put_number(file, 18 + random_below(g, 60), ',');
        put_number(file, random_popular(g, 1000), '\n');
    }
    end_file(g, file);
    write_friendships(g, begin_file(g, "knows", ":START_ID(Person),:END_ID(Person)"), people, 14);
}

/* One payment in ten repeats the ends of the one before, so there are parallel edges, and loops too. */
static void write_payments(generator *g, const char *name, uint64_t accounts, uint64_t count) {
    output *file = begin_file(g, name, ":START_ID(Account),:END_ID(Account),amount:long,time:long");
    for (uint64_t i = 0, from = 0, to = 0; going(g, file, i, count); i++) {
        if (random_below(g, 10)) {
            from = random_popular(g, accounts);
            to = random_coin(g) ? random_popular(g, accounts) : from - from % 16 + random_below(g, 16);
        }
        put_number(file, scatter(from, accounts), ',');
        put_number(file, scatter(to % accounts, accounts), ',');
        put_number(file, 1 + random_popular(g, 100000), ',');
        put_number(file, random_below(g, 1000000000), '\n');
    }
    end_file(g, file);
}

void generate_bank(generator *g, uint64_t accounts) {
    const population account = {"Account", accounts, 0}, medium = {"Medium", accounts / 2, 0},
                     loan = {"Loan", accounts / 4, 0}, person = {"Person", accounts / 2, 0};
    output *file = begin_file(g, account.label, "id:ID(Account),:LABEL");
    for (uint64_t i = 0; going(g, file, i, account.count); i++) {
        put_number(file, i, ',');
        write_text(&file->text, random_below(g, accounts) < 2000 ? "Account;RISKA\n" : "Account\n");
    }
    end_file(g, file);
    file = begin_file(g, medium.label, "id:ID(Medium),isBlocked:boolean");
    for (uint64_t i = 0; going(g, file, i, medium.count); i++) {
        put_number(file, i, ',');
        write_text(&file->text, random_below(g, 20) ? "false\n" : "true\n");
    }
    end_file(g, file);
    file = begin_file(g, loan.label, "id:ID(Loan),balance:long");
    for (uint64_t i = 0; going(g, file, i, loan.count); i++)
        put_pair(file, i, 1000 + random_below(g, 1000000));
    end_file(g, file);
    write_nodes(g, person);

    write_payments(g, "Account_transfer_Account", accounts, 5 * accounts);
    write_payments(g, "Account_withdraw_Account", accounts, 2 * accounts);
    write_fans(g, person, "own", account, 2);
    write_fans(g, medium, "signIn", account, 2);
    write_fans(g, loan, "deposit", account, 2);
}

/* Each comment answers a post or an earlier comment. */
static void write_replies(generator *g, population comment, population post) {
    output *to_posts = begin_edges(g, comment, "replyOf", post);
    output *to_comments = begin_edges(g, comment, "replyOf", comment);
    for (uint64_t i = 0; going(g, to_posts, i, comment.count) && !to_comments->error; i++) {
        if (i && random_coin(g))
            put_pair(to_comments, comment.first + i, comment.first + random_popular(g, i));
        else
            put_pair(to_posts, comment.first + i, scatter(random_popular(g, post.count), post.count));
    }
    bool comments_failed = to_comments && to_comments->error; /* then neither file is whole */
    end_file(g, comments_failed ? to_comments : to_posts);
    end_file(g, comments_failed ? to_posts : to_comments);
}

/* The part of the LDBC social network schema that the LSQB patterns touch. */
void generate_forum(generator *g, uint64_t people) {
    const population country = {"Country", 111, 0}, city = {"City", 1343, 0}, tag_class = {"TagClass", 71, 0},
                     tag = {"Tag", 16080, 0}, person = {"Person", people, 0},
                     forum = {"Forum", 10 * people, 0}, post = {"Post", 100 * people, 0},
                     comment = {"Comment", 200 * people, post.count};
    const population everyone[] = {country, city, tag_class, tag, person, forum, post, comment};
    for (size_t i = 0; i < sizeof everyone / sizeof *everyone; i++) write_nodes(g, everyone[i]);

    write_fans(g, city, "isPartOf", country, EXACTLY_ONE);
    write_fans(g, tag, "hasType", tag_class, EXACTLY_ONE);
    write_fans(g, person, "isLocatedIn", city, EXACTLY_ONE);
    write_fans(g, person, "hasInterest", tag, 24);
    write_fans(g, forum, "hasMember", person, 24);
    write_fans(g, person, "likes", post, 100);
    write_fans(g, post, "hasCreator", person, EXACTLY_ONE);
    write_fans(g, post, "hasTag", tag, 1);
    write_fans(g, comment, "hasCreator", person, EXACTLY_ONE);
    write_fans(g, comment, "hasTag", tag, 1);
    write_friendships(g, begin_edges(g, person, "knows", person), people, 30);

    output *file = begin_edges(g, forum, "containerOf", post);
    for (uint64_t i = 0; going(g, file, i, post.count); i++)
        put_pair(file, random_popular(g, forum.count), i);
    end_file(g, file);
    file = begin_edges(g, person, "likes", comment);
    for (uint64_t i = 0; going(g, file, i, comment.count); i++)
        if (random_coin(g)) put_pair(file, random_popular(g, people), comment.first + i);
    end_file(g, file);
    write_replies(g, comment, post);
}

/* R-MAT: an edge picks a quadrant of the adjacency matrix for each bit of its ends, with chances of 57, 19,
 * 19 and 5 in a hundred. One that falls outside a size that is no power of two is drawn again. */
void generate_rmat(generator *g, uint64_t vertices) {
    const population node = {"Node", vertices, 0};
    write_nodes(g, node);
    output *file = begin_edges(g, node, "link", node);
    for (uint64_t written = 0; going(g, file, written, 16 * vertices);) {
        uint64_t from = 0, to = 0;
        for (uint64_t bit = 1; bit < vertices; bit *= 2) {
            uint64_t draw = random_below(g, 100);
            from |= bit * (draw >= 57 + 19);
            to |= bit * ((draw >= 57 && draw < 57 + 19) || draw >= 57 + 19 + 19);
        }
        if (from >= vertices || to >= vertices) continue;
        put_pair(file, scatter(from, vertices), scatter(to, vertices));
        written++;
    }
    end_file(g, file);
}
