#include "frame/ledger.h"

#include <assert.h>

#include "base/check.h"

void bwz_ledger_start(struct ledger *ledger, const struct frame_header *header)
{
    *ledger = (struct ledger){
        .header = *header, .position = header->encoded.size, .entries = ledger->entries};
    ledger->entries.size = 0;
}

bool bwz_ledger_needs_index(const struct ledger *ledger, bool ending)
{
    if (!ending)
        return ledger->entry_count == INDEX_ENTRIES_MAX;
    return ledger->entry_count > (ledger->index_position == 0 ? 1U : 0U);
}

static void compose(const struct ledger *ledger, struct record *record)
{
    assert(ledger->position >= ledger->header.encoded.size);
    assert(ledger->index_position <= ledger->position);
    record->position = ledger->position == ledger->header.encoded.size ? 0 : ledger->position;
    record->content_offset = record->purpose == FOR_TEXT ? ledger->text_size : ledger->content_size;
    bwz_record_encode(record, ledger->header.id);
}

bwz_status bwz_ledger_compose_block(struct ledger *ledger, struct record *record)
{
    compose(ledger, record);
    return bwz_buffer_reserve(&ledger->entries,
                              round_up(ledger->entries.size + INDEX_ENTRY_MAX, KIB));
}

struct span bwz_ledger_compose_index(const struct ledger *ledger, struct record *record)
{
    const struct span payload = buffer_span(&ledger->entries);
    *record = (struct record){
        .is_index = true,
        .block.content_size =
            ledger->index_position ? ledger->position - ledger->index_position : 0,
        .block.content_check = ledger->index_check,
        .block.payload_size = payload.size,
        .block.payload_check = check_of(payload, 0),
    };
    compose(ledger, record);
    return payload;
}

void bwz_ledger_compose_end(const struct ledger *ledger, struct trailer *end)
{
    *end = (struct trailer){
        .type = ledger->index_position ? TRAILER_END_INDEXED : TRAILER_END,
        .end = {ledger->position, ledger->position - ledger->index_position, ledger->index_check,
                ledger->content_size},
    };
    bwz_trailer_encode(end, bwz_end_seed(&ledger->header, end->type, ledger->last_check));
}

void bwz_ledger_note(struct ledger *ledger, const struct record *record)
{
    assert(record->encoded.size > 0);
    assert(record->is_index || ledger->entry_count < INDEX_ENTRIES_MAX);
    assert(record->is_index || ledger->entries.size + INDEX_ENTRY_MAX <= ledger->entries.capacity);
    struct buffer *entries = &ledger->entries;
    if (record->is_index) {
        ledger->index_position = ledger->position;
        ledger->index_check = record->check;
        ledger->entry_count = entries->size = 0;
    } else {
        ledger->content_size += record->purpose == FOR_CONTENT ? record->block.content_size : 0;
        ledger->text_size += record->purpose == FOR_TEXT ? record->block.content_size : 0;
        ledger->has_outline |= record->purpose == FOR_OUTLINE;
        ledger->awaits_text = record->block.kind == BLOCK_COPIES;
        ledger->entry_count++;
        entries->size =
            (size_t)(store_index_entry(entries->data + entries->size, record) - entries->data);
    }
    ledger->last_check = record->check;
    ledger->position += record_size(record);
}
