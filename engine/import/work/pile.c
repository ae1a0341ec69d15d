#include "engine/import/work/pile.h"

struct sm_pile_block {
    union {
        uint8_t *data; /* NULL once consumed */
        uint64_t offset;
    };
    union {
        _Atomic uint32_t unread;
        uint32_t stored_bytes;
    };
    uint32_t bytes : 30;
    uint32_t spilled : 1;   /* chooses the second of each union */
    uint32_t continues : 1; /* the record of the block before */
};

/* Full blocks that wait to be spilled together. Until then they are kept like any other. */
struct sm_outbox {
    size_t count;
    sm_pile *piles[SM_SPILL_BATCH];
    size_t blocks[SM_SPILL_BATCH];
};

sm_rc sm_shelf_create(sm_workspace *workspace, size_t parts, size_t groups, sm_shelf **out) {
    size_t bytes =
        sizeof(sm_shelf) + parts * groups * sizeof(sm_pile) + workspace->crew.count * sizeof(sm_outbox);
    sm_shelf *shelf = sm_alloc_zeroed(workspace->job, bytes, "the import's partitions");
    if (!shelf) return RC_LIMIT;
    shelf->workspace = workspace;
    shelf->outboxes = (sm_outbox *)(shelf->piles + parts * groups);
    shelf->parts = parts;
    shelf->groups = groups;
    for (size_t i = 0; i < parts * groups; i++) shelf->piles[i].shelf = shelf;
    *out = shelf;
    return RC_OK;
}

static void drop_block(sm_workspace *workspace, sm_pile_block *block) {
    if (block->spilled || !block->data) return;
    sm_block_return(workspace, block->data);
    block->data = NULL;
    workspace->kept--;
}

static void empty_pile(sm_pile *pile) {
    sm_workspace *workspace = pile->shelf->workspace;
    for (size_t block = 0; block < pile->block_count; block++) drop_block(workspace, &pile->blocks[block]);
    sm_block_return(workspace, pile->open);
    sm_free(pile->blocks);
    *pile = (sm_pile){.shelf = pile->shelf};
}

void sm_shelf_discard(sm_shelf *shelf, size_t group) {
    uint64_t bytes = sm_shelf_group_bytes(shelf, group);
    for (size_t part = 0; part < shelf->parts; part++) empty_pile(&sm_shelf_part(shelf, part)[group]);
    if (!bytes || atomic_fetch_sub(&shelf->bytes, bytes) != bytes) return;
    sm_spill_release(shelf->file);
    shelf->file = NULL;
}

void sm_shelf_release(sm_shelf **shelf) {
    if (!*shelf) return;
    for (size_t i = 0; i < (*shelf)->parts * (*shelf)->groups; i++) empty_pile(&(*shelf)->piles[i]);
    sm_spill_release((*shelf)->file);
    sm_free(*shelf);
    *shelf = NULL;
}

uint64_t sm_shelf_group_bytes(sm_shelf *shelf, size_t group) {
    uint64_t bytes = 0;
    for (size_t part = 0; part < shelf->parts; part++) bytes += sm_shelf_part(shelf, part)[group].bytes;
    return bytes;
}

static sm_rc make_room_in_list(sm_lane *lane, sm_pile *pile) {
    SM_CHECK(sm_job_check(lane->job));
    return sm_grow(lane->job, &pile->blocks, &pile->block_capacity, pile->block_count + 1,
                   sizeof *pile->blocks, "the list of the import's blocks");
}

static sm_rc open_file(sm_lane *lane, sm_shelf *shelf) {
    pthread_mutex_lock(&lane->workspace->lock);
    sm_rc rc = shelf->file ? RC_OK : sm_spill_create(lane->job, &shelf->file);
    pthread_mutex_unlock(&lane->workspace->lock);
    return rc;
}

static sm_pile_block spilled_as(sm_spill_block block, bool continues) {
    return (sm_pile_block){.offset = block.offset,
                           .stored_bytes = block.stored_bytes,
                           .bytes = block.bytes,
                           .spilled = true,
                           .continues = continues};
}

static sm_spill_block place_of(const sm_pile_block *block) {
    return (sm_spill_block){block->offset, block->stored_bytes, block->bytes};
}

static sm_rc spill_piece(sm_lane *lane, sm_pile *pile, const void *data, size_t bytes, bool continues) {
    SM_CHECK(make_room_in_list(lane, pile));
    SM_CHECK(open_file(lane, pile->shelf));
    sm_spill_block block;
    SM_CHECK(sm_spill_append(pile->shelf->file, lane->io, data, bytes, &block));
    pile->blocks[pile->block_count++] = spilled_as(block, continues);
    pile->bytes += bytes;
    return RC_OK;
}

static sm_rc send_outbox(sm_lane *lane, sm_shelf *shelf, sm_outbox *outbox) {
    if (!outbox->count) return RC_OK;
    struct iovec blocks[SM_SPILL_BATCH];
    sm_spill_block places[SM_SPILL_BATCH];
    for (size_t i = 0; i < outbox->count; i++) {
        const sm_pile_block *block = &outbox->piles[i]->blocks[outbox->blocks[i]];
        blocks[i] = (struct iovec){block->data, block->bytes};
    }
    SM_CHECK(open_file(lane, shelf));
    SM_CHECK(sm_spill_append_batch(shelf->file, lane->io, blocks, outbox->count, places));
    for (size_t i = 0; i < outbox->count; i++) {
        sm_pile_block *block = &outbox->piles[i]->blocks[outbox->blocks[i]];
        drop_block(lane->workspace, block);
        *block = spilled_as(places[i], false);
    }
    outbox->count = 0;
    return RC_OK;
}

/* Leaves the pile with an empty open block, or none. */
static sm_rc flush(sm_lane *lane, sm_pile *pile) {
    if (pile->at == pile->open) return RC_OK;
    size_t bytes = (size_t)(pile->at - pile->open);
    SM_CHECK(make_room_in_list(lane, pile));
    pile->blocks[pile->block_count++] = (sm_pile_block){.data = pile->open, .unread = bytes, .bytes = bytes};
    pile->bytes += bytes;
    pile->at = pile->end = pile->open = NULL;
    if (lane->workspace->kept++ < lane->workspace->kept_most) return RC_OK;
    sm_outbox *outbox = &pile->shelf->outboxes[lane->number];
    outbox->piles[outbox->count] = pile;
    outbox->blocks[outbox->count++] = pile->block_count - 1;
    return outbox->count == SM_SPILL_BATCH ? send_outbox(lane, pile->shelf, outbox) : RC_OK;
}

sm_rc sm_pile_open_block(sm_lane *lane, sm_pile *pile) {
    SM_CHECK(flush(lane, pile));
    if (!pile->open) SM_CHECK(sm_block_take(lane->workspace, &pile->open));
    pile->at = pile->open;
    pile->end = pile->open + lane->workspace->block_bytes;
    return RC_OK;
}

static sm_rc close_pile(sm_lane *lane, sm_pile *pile) {
    SM_CHECK(flush(lane, pile));
    sm_block_return(lane->workspace, pile->open);
    pile->at = pile->end = pile->open = NULL;
    return RC_OK;
}

sm_rc sm_pile_seal(sm_lane *lane, sm_pile *pile) {
    SM_CHECK(close_pile(lane, pile));
    return send_outbox(lane, pile->shelf, &pile->shelf->outboxes[lane->number]);
}

sm_rc sm_shelf_seal(sm_lane *lane, sm_shelf *shelf) {
    uint64_t bytes = 0;
    for (size_t i = 0; i < shelf->parts * shelf->groups; i++) {
        SM_CHECK(close_pile(lane, &shelf->piles[i]));
        bytes += shelf->piles[i].bytes;
    }
    shelf->bytes = bytes;
    for (unsigned i = 0; i < lane->workspace->crew.count; i++)
        SM_CHECK(send_outbox(lane, shelf, &shelf->outboxes[i]));
    return RC_OK;
}

sm_rc sm_pile_put_slowly(sm_lane *lane, sm_pile *pile, const void *head, size_t head_bytes, const void *tail,
                         size_t tail_bytes) {
    if (head_bytes + tail_bytes <= lane->workspace->block_bytes) {
        SM_CHECK(sm_pile_room(lane, pile, head_bytes + tail_bytes));
        if (head_bytes) pile->at = mempcpy(pile->at, head, head_bytes);
        pile->at = mempcpy(pile->at, tail, tail_bytes);
        return RC_OK;
    }
    SM_CHECK(flush(lane, pile));
    if (head_bytes) SM_CHECK(spill_piece(lane, pile, head, head_bytes, false));
    for (size_t done = 0; done < tail_bytes; done += SM_SPILL_BLOCK_MOST)
        SM_CHECK(spill_piece(lane, pile, (const uint8_t *)tail + done,
                             SM_MIN(SM_SPILL_BLOCK_MOST, tail_bytes - done), head_bytes || done));
    return RC_OK;
}

static void leave_block(sm_pile_reader *reader) {
    uint32_t passed = (uint32_t)((uintptr_t)reader->at - (uintptr_t)reader->entered);
    if (passed && reader->mode == READ_CONSUMING) {
        sm_pile_block *block = &reader->pile->blocks[reader->next - 1];
        if (!block->spilled && atomic_fetch_sub(&block->unread, passed) == passed)
            drop_block(reader->pile->shelf->workspace, block);
    }
    sm_free(reader->joined);
    reader->joined = NULL;
    reader->at = reader->end = reader->entered = NULL;
}

/* Asks for the next batch of spilled blocks, from `first` on. */
static void read_ahead(sm_lane *lane, sm_pile_reader *reader, size_t first) {
    const sm_pile *pile = reader->pile;
    sm_spill_block places[SM_SPILL_BATCH];
    size_t count = 0, next = first;
    for (; next < reader->ahead_end && count < SM_SPILL_BATCH; next++)
        if (pile->blocks[next].spilled) places[count++] = place_of(&pile->blocks[next]);
    reader->ahead_first = first;
    reader->ahead_next = next;
    sm_spill_read_ahead(pile->shelf->file, lane->scan_io, places, count);
}

/* A batch is asked for as soon as the one before it is entered. */
static sm_rc read_block(sm_lane *lane, sm_pile_reader *reader, uint8_t *data) {
    const sm_pile *pile = reader->pile;
    size_t index = reader->next;
    sm_spill_block place = place_of(&pile->blocks[index]);
    if (index >= reader->ahead_end) return sm_spill_read(pile->shelf->file, lane->io, place, NULL, data);
    if (index >= reader->ahead_next) read_ahead(lane, reader, index);
    SM_CHECK(sm_spill_read(pile->shelf->file, lane->scan_io, place, NULL, data));
    if (index >= reader->ahead_first) read_ahead(lane, reader, reader->ahead_next);
    return RC_OK;
}

static sm_rc read_spilled(sm_lane *lane, sm_pile_reader *reader) {
    const sm_pile *pile = reader->pile;
    size_t end = reader->next + 1, bytes = pile->blocks[reader->next].bytes;
    while (end < pile->block_count && pile->blocks[end].continues) bytes += pile->blocks[end++].bytes;
    if (bytes > lane->workspace->block_bytes) {
        reader->joined = sm_alloc(lane->job, bytes, "a long row of the import");
        if (!reader->joined) return RC_LIMIT;
    } else if (!reader->buffer) {
        SM_CHECK(sm_block_take(lane->workspace, &reader->buffer));
    }
    uint8_t *data = reader->joined ? reader->joined : reader->buffer;
    for (size_t filled = 0; reader->next < end; reader->next++) {
        SM_CHECK(read_block(lane, reader, data + filled));
        filled += pile->blocks[reader->next].bytes;
    }
    reader->at = reader->entered = data;
    reader->end = data + bytes;
    return RC_OK;
}

sm_rc sm_pile_next_block(sm_lane *lane, sm_pile_reader *reader) {
    leave_block(reader);
    SM_CHECK(sm_job_check(lane->job));
    if (reader->next >= reader->pile->block_count) return RC_OK;
    const sm_pile_block *block = &reader->pile->blocks[reader->next];
    if (block->spilled) return read_spilled(lane, reader);
    reader->next++;
    reader->at = reader->entered = block->data;
    reader->end = block->data + block->bytes;
    return RC_OK;
}

sm_rc sm_pile_seek(sm_lane *lane, sm_pile_reader *reader, sm_pile *pile, sm_pile_mark mark) {
    leave_block(reader);
    reader->pile = pile;
    reader->next = mark.block;
    reader->ahead_end = reader->ahead_next = 0;
    if (mark.offset == 0) return RC_OK;
    if (mark.offset == pile->blocks[mark.block].bytes) {
        reader->next++;
        return RC_OK;
    }
    SM_CHECK(sm_pile_next_block(lane, reader));
    reader->entered = reader->at += mark.offset;
    return RC_OK;
}

void sm_pile_reader_close(sm_pile_reader *reader) {
    if (!reader->pile) return;
    leave_block(reader);
    sm_block_return(reader->pile->shelf->workspace, reader->buffer);
    reader->buffer = NULL;
}

/* Visits the records that begin in the blocks from `first` up to `end`. */
static sm_rc scan_blocks(sm_lane *lane, sm_pile *pile, size_t first, size_t end, sm_read_mode mode,
                         sm_records_visitor visit, void *context) {
    sm_rc rc = RC_OK;
    while (first < end && pile->blocks[first].continues) first++;
    sm_pile_reader reader = {.pile = pile, .mode = mode, .next = first, .ahead_end = end};
    while (reader.next < end) {
        SM_TRY(sm_pile_next_block(lane, &reader));
        SM_TRY(visit(context, lane, reader.at, reader.end));
        reader.at = reader.end;
    }
done:
    sm_pile_reader_close(&reader);
    return rc;
}

sm_rc sm_pile_scan(sm_lane *lane, sm_pile *pile, sm_read_mode mode, sm_records_visitor visit, void *context) {
    return scan_blocks(lane, pile, 0, pile->block_count, mode, visit, context);
}

static sm_rc scan_share(sm_lane *lane, sm_share share, size_t stride, sm_read_mode mode,
                        sm_records_visitor visit, void *context) {
    size_t blocks = 0;
    for (size_t part = 0; part < share.shelf->parts; part++)
        blocks += sm_shelf_part(share.shelf, part)[share.group].block_count;
    size_t first = blocks * share.index / share.count, end = blocks * (share.index + 1) / share.count;
    for (size_t part = 0; part < share.shelf->parts; part++) {
        sm_pile *pile = &sm_shelf_part(share.shelf, part)[share.group];
        size_t stop = SM_MIN(end, pile->block_count);
        if (stride == 1) SM_CHECK(scan_blocks(lane, pile, first, stop, mode, visit, context));
        for (size_t block = first; stride > 1 && block < stop; block += stride)
            SM_CHECK(scan_blocks(lane, pile, block, block + 1, mode, visit, context));
        first -= SM_MIN(first, pile->block_count);
        end -= SM_MIN(end, pile->block_count);
    }
    return RC_OK;
}

sm_rc sm_share_scan(sm_lane *lane, sm_share share, sm_read_mode mode, sm_records_visitor visit,
                    void *context) {
    return scan_share(lane, share, 1, mode, visit, context);
}

sm_rc sm_share_sample(sm_lane *lane, sm_share share, size_t stride, sm_records_visitor visit, void *context) {
    return scan_share(lane, share, stride, READ_KEEPING, visit, context);
}
