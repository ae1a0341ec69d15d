/* Pages are laid end to end in segments, which are reused whole, by the clock. The index is a sorted array
 * of sorted leaves, ordered by source and key. */
#include "storage/runtime/page_cache.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "storage/runtime/memory.h"
#include "storage/runtime/parts.h"

#define SEGMENT_BYTES (128 * SM_KIB)
#define LARGEST_PAGE (SEGMENT_BYTES / 3)
#define LEAST_ROOM SM_KIB /* of a page, so that the index stays a small part of the whole */
#define INDEX_SHARE 8
#define LEAF_SLOTS 64
#define OFFER_BITS 32768

typedef struct {
    sm_page_source source;
    uint64_t key;
} position;

typedef struct {
    uint32_t count; /* never 0 */
    position positions[LEAF_SLOTS];
    sm_cached_page *pages[LEAF_SLOTS];
} leaf;

typedef struct {
    _Atomic uint32_t pins;
    uint32_t used;
    bool was_read;
} segment;

struct sm_page_cache {
    pthread_mutex_t lock;
    size_t segment_count, hand; /* the hand is at the segment that is being filled */
    uint8_t *memory;            /* these four are NULL until a page is kept */
    segment *segments;
    position *lasts; /* by leaf */
    leaf **leaves;
    size_t leaf_count, most_leaves;
    uint32_t offer_count;
    uint64_t offered[OFFER_BITS / 64];
};

sm_page_cache *sm_page_cache_create(size_t bytes) {
    sm_page_cache *cache = calloc(1, sizeof *cache);
    if (!cache) return NULL;
    pthread_mutex_init(&cache->lock, NULL);
    cache->segment_count = (bytes - bytes / INDEX_SHARE) / SEGMENT_BYTES;
    cache->most_leaves = bytes / INDEX_SHARE / (sizeof(leaf) + sizeof(position) + sizeof(leaf *));
    return cache;
}

void sm_page_cache_release(sm_page_cache *cache) {
    if (!cache) return;
    for (size_t i = 0; i < cache->leaf_count; i++) free(cache->leaves[i]);
    if (cache->memory) munmap(cache->memory, cache->segment_count * SEGMENT_BYTES);
    free(cache->segments);
    free(cache->lasts);
    free((void *)cache->leaves);
    pthread_mutex_destroy(&cache->lock);
    free(cache);
}

static inline bool is_below(const position *a, const position *b) {
    if (a->source.owner != b->source.owner) return a->source.owner < b->source.owner;
    return a->source.series != b->source.series ? a->source.series < b->source.series : a->key < b->key;
}

static size_t count_below(const position *positions, size_t count, const position *limit) {
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (is_below(&positions[middle], limit))
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

static sm_cached_page *find_and_pin(sm_page_cache *cache, position wanted) {
    size_t which = count_below(cache->lasts, cache->leaf_count, &wanted);
    if (which == cache->leaf_count) return NULL;
    const leaf *in = cache->leaves[which];
    sm_cached_page *page = in->pages[count_below(in->positions, in->count, &wanted)];
    if (page->source.owner != wanted.source.owner || page->source.series != wanted.source.series ||
        page->floor > wanted.key)
        return NULL;
    segment *home = (segment *)page->pins;
    home->was_read = true;
    home->pins++;
    return page;
}

sm_cached_page *sm_page_cache_find(sm_page_cache *cache, sm_page_source source, uint64_t key) {
    pthread_mutex_lock(&cache->lock);
    sm_cached_page *page = find_and_pin(cache, (position){source, key});
    pthread_mutex_unlock(&cache->lock);
    return page;
}

/* `to` and `from` may overlap. */
static void move_slots(leaf *to, size_t to_first, const leaf *from, size_t first, size_t count) {
    memmove(to->positions + to_first, from->positions + first, count * sizeof(position));
    memmove((void *)(to->pages + to_first), (const void *)(from->pages + first),
            count * sizeof(sm_cached_page *));
}

static void move_leaves(sm_page_cache *cache, size_t to, size_t from) {
    memmove(cache->lasts + to, cache->lasts + from, (cache->leaf_count - from) * sizeof(position));
    memmove((void *)(cache->leaves + to), (const void *)(cache->leaves + from),
            (cache->leaf_count - from) * sizeof(leaf *));
    cache->leaf_count += to - from;
}

static void note_last(sm_page_cache *cache, size_t which) {
    cache->lasts[which] = cache->leaves[which]->positions[cache->leaves[which]->count - 1];
}

/* Puts a new leaf at `which`, with the lower half of the one that was there. */
static bool split(sm_page_cache *cache, size_t which) {
    leaf *lower = cache->leaf_count < cache->most_leaves ? malloc(sizeof *lower) : NULL;
    if (!lower) return false;
    leaf *upper = cache->leaf_count ? cache->leaves[which] : NULL;
    move_leaves(cache, which + 1, which);
    cache->leaves[which] = lower;
    lower->count = upper ? LEAF_SLOTS / 2 : 0;
    if (!upper) return true;
    move_slots(lower, 0, upper, 0, lower->count);
    move_slots(upper, 0, upper, lower->count, upper->count -= lower->count);
    note_last(cache, which);
    return true;
}

static bool add_to_index(sm_page_cache *cache, sm_cached_page *page) {
    position place = {page->source, page->key};
    size_t which = count_below(cache->lasts, cache->leaf_count - (cache->leaf_count != 0), &place);
    if (!cache->leaf_count || cache->leaves[which]->count == LEAF_SLOTS) {
        if (!split(cache, which)) return false;
        which += cache->leaf_count > 1 && is_below(&cache->lasts[which], &place);
    }
    leaf *in = cache->leaves[which];
    size_t at = count_below(in->positions, in->count, &place);
    move_slots(in, at + 1, in, at, in->count++ - at);
    in->positions[at] = place;
    in->pages[at] = page;
    note_last(cache, which);
    return true;
}

static void remove_from_index(sm_page_cache *cache, const sm_cached_page *page) {
    position place = {page->source, page->key};
    size_t which = count_below(cache->lasts, cache->leaf_count, &place);
    leaf *in = cache->leaves[which];
    size_t at = count_below(in->positions, in->count, &place);
    move_slots(in, at, in, at + 1, --in->count - at);
    if (in->count) {
        note_last(cache, which);
    } else {
        free(in);
        move_leaves(cache, which, which + 1);
    }
}

static size_t room_for(size_t length) {
    return SM_MAX(LEAST_ROOM,
                  (sizeof(sm_cached_page) + length + SM_CACHE_LINE - 1) / SM_CACHE_LINE * SM_CACHE_LINE);
}

static sm_cached_page *page_at(const sm_page_cache *cache, size_t offset) {
    return (void *)(cache->memory + cache->hand * SEGMENT_BYTES + offset);
}

/* Moves the hand to a segment that it empties. */
static bool turn_clock(sm_page_cache *cache) {
    for (size_t steps = 0; steps < 2 * cache->segment_count; steps++) {
        cache->hand = (cache->hand + 1) % cache->segment_count;
        segment *s = &cache->segments[cache->hand];
        bool stays = s->was_read || s->pins;
        s->was_read = false;
        if (stays) continue;
        for (size_t at = 0; at < s->used; at += room_for(page_at(cache, at)->length))
            remove_from_index(cache, page_at(cache, at));
        s->used = 0;
        return true;
    }
    return false;
}

static bool take_memory(sm_page_cache *cache) {
    if (!cache->segments) cache->segments = calloc(cache->segment_count, sizeof(segment));
    if (!cache->lasts) cache->lasts = malloc(cache->most_leaves * sizeof(position));
    if (!cache->leaves) cache->leaves = (leaf **)malloc(cache->most_leaves * sizeof(leaf *));
    if (cache->segments && cache->lasts && cache->leaves)
        cache->memory = sm_map_pages(cache->segment_count * SEGMENT_BYTES);
    return cache->memory;
}

static bool was_offered_lately(sm_page_cache *cache, const sm_cached_page *head) {
    uint64_t bit = (sm_scatter(sm_scatter(head->source.series) + head->key) >> 32) % OFFER_BITS;
    if (sm_bit(cache->offered, bit)) return true;
    if (++cache->offer_count % (OFFER_BITS / 2) == 0) memset(cache->offered, 0, sizeof cache->offered);
    sm_bit_set(cache->offered, bit);
    return false;
}

static sm_cached_page *keep(sm_page_cache *cache, const sm_cached_page *head, const void *bytes) {
    size_t room = room_for(head->length);
    if (!cache->memory && !take_memory(cache)) return NULL;
    if (cache->segments[cache->hand].used + room + SM_SLACK > SEGMENT_BYTES && !turn_clock(cache))
        return NULL;
    segment *s = &cache->segments[cache->hand];
    sm_cached_page *page = page_at(cache, s->used);
    *page = (sm_cached_page){head->source, head->floor, head->key, &s->pins, head->length, false};
    if (!add_to_index(cache, page)) {
        turn_clock(cache); /* frees leaves for the next */
        return NULL;
    }
    memcpy(page->bytes, bytes, head->length);
    s->used += (uint32_t)room;
    s->pins++;
    return page;
}

sm_cached_page *sm_page_cache_offer(sm_page_cache *cache, const sm_cached_page *head, const void *bytes,
                                    bool is_costly) {
    if (head->length > LARGEST_PAGE) return NULL;
    pthread_mutex_lock(&cache->lock);
    sm_cached_page *page = NULL;
    if (is_costly || was_offered_lately(cache, head)) {
        page =
            find_and_pin(cache, (position){head->source, head->key}); /* another thread may have been first */
        if (!page) page = keep(cache, head, bytes);
    }
    pthread_mutex_unlock(&cache->lock);
    return page;
}
