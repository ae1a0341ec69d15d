#include "tools/cli/picture/id_set.h"

#include <stdlib.h>
#include <unistd.h>

#define SLOTS_IN_MEMORY 16384
#define GROWTH 4
#define GOLDEN_RATIO 0x9e3779b97f4a7c15

static id_block load(const id_set *self, uint64_t slot) {
    if (self->slots) return self->slots[slot];
    id_block block;
    scratch_read(self->place, self->file, &block, sizeof block, slot * sizeof block);
    return block;
}

static void store_latest(id_set *self) {
    if (self->slots)
        self->slots[self->latest_slot] = self->latest;
    else
        scratch_write(self->place, self->file, &self->latest, sizeof self->latest,
                      self->latest_slot * sizeof self->latest);
}

/* Makes that block the latest, or else the free slot where it belongs. */
static void seek(id_set *self, uint64_t number) {
    if (self->latest.number == number) return;
    uint64_t slot = number * GOLDEN_RATIO >> (64 - __builtin_ctzll(self->slot_count));
    while ((self->latest = load(self, slot)).number && self->latest.number != number)
        slot = (slot + 1) & (self->slot_count - 1);
    self->latest_slot = slot;
}

static void grow(id_set *self) {
    id_set old = *self;
    self->slot_count = old.slot_count ? GROWTH * old.slot_count : SLOTS_IN_MEMORY;
    self->slots = old.slot_count ? NULL : calloc(self->slot_count, sizeof *self->slots);
    self->latest = (id_block){0};
    if (!self->slots) self->file = scratch_create(self->place);
    for (uint64_t slot = 0; slot < old.slot_count; slot++) {
        id_block block = load(&old, slot);
        if (!block.number) continue;
        seek(self, block.number);
        self->latest = block;
        store_latest(self);
    }
    id_set_free(&old);
}

bool id_set_has(id_set *self, uint64_t id) {
    if (!self->slot_count) return false;
    seek(self, id / 64 + 1);
    return self->latest.bits >> id % 64 & 1;
}

bool id_set_add(id_set *self, uint64_t id) {
    if (2 * self->block_count >= self->slot_count) grow(self);
    if (id_set_has(self, id)) return false;
    self->block_count += !self->latest.number;
    self->latest = (id_block){id / 64 + 1, self->latest.bits | 1ULL << id % 64};
    store_latest(self);
    self->count++;
    return true;
}

void id_set_free(id_set *self) {
    if (self->slot_count && !self->slots && self->file >= 0) close(self->file);
    free(self->slots);
}
